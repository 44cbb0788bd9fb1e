import clsx from "clsx";

export const toneFills = {
  active: "bg-status-active-dot",
  success: "bg-status-success-dot",
  warning: "bg-status-warning-dot",
  error: "bg-status-error-dot",
  neutral: "bg-status-neutral-dot",
  urgent: "bg-status-urgent-dot",
};
const sizes = { sm: "size-1.5", md: "size-2", lg: "size-2.5" };

export type Tone = keyof typeof toneFills;

type Props = { status: Tone; label: string; size?: keyof typeof sizes; pulse?: boolean; hollow?: boolean };

export function StatusDot({ status, label, size = "md", pulse, hollow }: Props) {
  return (
    <span
      role="status"
      aria-label={label}
      className={clsx(
        "inline-block shrink-0 rounded-full",
        toneFills[status],
        sizes[size],
        pulse && "animate-status-pulse",
        hollow && "mask-[radial-gradient(closest-side,transparent_55%,black_65%)]",
      )}
    />
  );
}
