import clsx from "clsx";
import { LoaderCircle } from "lucide-react";
import { type ComponentProps, type ReactNode, useState } from "react";
import { useIsReadOnly } from "../lib/read-only.ts";
import { Tooltip } from "./tooltip.tsx";

const variants = {
  primary: "border-transparent bg-primary text-white hover:bg-primary-hover",
  outline: "border-border-strong bg-raised hover:bg-muted",
  ghost: "border-transparent text-muted-foreground hover:bg-selected hover:text-foreground aria-pressed:bg-selected",
  danger: "border-status-error-border bg-status-error-bg text-status-error-fg hover:border-status-error-dot",
};
const base =
  "inline-flex h-7 shrink-0 items-center justify-center gap-1.5 rounded-md border font-medium whitespace-nowrap disabled:opacity-50 max-md:h-9";

/** For a link that should look like a button. */
export const buttonClass = (variant: keyof typeof variants = "outline") =>
  clsx(base, "px-2.5 [&>svg]:size-3.5", variants[variant]);

type BaseProps = ComponentProps<"button"> & {
  /** Set this on a button that changes the workspace, to hide it from people who can only read. */
  writes?: boolean;
};
type Props = BaseProps & { variant?: keyof typeof variants; icon?: ReactNode; busy?: boolean };

export function Button({ variant, icon, busy, writes, disabled, className, children, ...props }: Props) {
  if (useIsReadOnly() && writes) return null;
  return (
    <button type="button" disabled={disabled || busy} className={clsx(buttonClass(variant), className)} {...props}>
      {busy ? <LoaderCircle className="animate-spin" /> : icon}
      {children}
    </button>
  );
}

/** Draws a dialog, given the function that closes it. */
export type OpenDialog = (onClose: () => void) => ReactNode;

export function DialogButton({ dialog, ...props }: Props & { dialog: OpenDialog }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...props} onClick={() => setOpen(true)} />
      {isOpen && dialog(() => setOpen(false))}
    </>
  );
}

export const iconButtonClass = clsx(base, "w-7 max-md:w-9", variants.ghost);

export function IconButton({ label, writes, className, ...props }: BaseProps & { label: string }) {
  if (useIsReadOnly() && writes) return null;
  return (
    <Tooltip content={label}>
      <button type="button" aria-label={label} className={clsx(iconButtonClass, className)} {...props} />
    </Tooltip>
  );
}
