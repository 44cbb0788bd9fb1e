import clsx from "clsx";
import type { ReactNode } from "react";

const variants = {
  active: "border-status-active-border bg-status-active-bg text-status-active-fg",
  success: "border-status-success-border bg-status-success-bg text-status-success-fg",
  warning: "border-status-warning-border bg-status-warning-bg text-status-warning-fg",
  error: "border-status-error-border bg-status-error-bg text-status-error-fg",
  neutral: "border-status-neutral-border bg-status-neutral-bg text-status-neutral-fg",
  urgent: "border-status-urgent-border bg-status-urgent-bg text-status-urgent-fg",
  outline: "border-border-strong text-foreground",
  secondary: "border-transparent bg-muted text-muted-foreground",
};
const sizes = { sm: "px-2 text-xs leading-5 [&>svg]:size-3.5", xs: "px-1.5 text-[10px] leading-4 [&>svg]:size-3" };

export type BadgeVariant = keyof typeof variants;

type Props = {
  variant: BadgeVariant;
  size?: keyof typeof sizes;
  icon?: ReactNode;
  uppercase?: boolean;
  children: ReactNode;
};

export function Badge({ variant, size = "sm", icon, uppercase, children }: Props) {
  return (
    <span
      className={clsx(
        "inline-flex shrink-0 items-center gap-1 rounded-sm border font-medium whitespace-nowrap tabular-nums",
        variants[variant],
        sizes[size],
        uppercase && "tracking-wide uppercase",
      )}
    >
      {icon}
      {children}
    </span>
  );
}

/** The small badge that qualifies a name in a row. */
export const Tag = (props: Omit<Props, "size">) => <Badge size="xs" {...props} />;
