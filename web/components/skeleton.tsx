import clsx from "clsx";

type Size = string | number;
type Props = { variant?: "line" | "circle" | "rect"; width?: Size; height?: Size; size?: number; className?: string };

export function Skeleton({ variant = "line", width = "100%", height = 16, size = 32, className }: Props) {
  const isCircle = variant === "circle";
  return (
    <div
      aria-hidden="true"
      className={clsx("skeleton", isCircle ? "shrink-0 rounded-full" : "rounded-sm", className)}
      style={isCircle ? { width: size, height: size } : { width, height }}
    />
  );
}

/** Real rows take their heights from here too, so that nothing jumps when they arrive. */
export const rowHeights = {
  "initiative-card": 60,
  "agent-card": 76,
  "conversation-card": 76,
  "project-card": 60,
  "account-card": 60,
  line: 36,
};
export type SkeletonLayout = keyof typeof rowHeights;

const lineWidths: Record<SkeletonLayout, string[]> = {
  "initiative-card": ["35%", "20%"],
  "agent-card": ["60%", "70%", "40%"],
  "conversation-card": ["55%", "80%", "50%"],
  "project-card": ["30%", "55%"],
  "account-card": ["30%", "40%"],
  line: ["45%"],
};

export function SkeletonCard({ layout, count = 5 }: { layout: SkeletonLayout; count?: number }) {
  return (
    <div role="status" aria-label="Loading" className="w-full animate-appear overflow-hidden">
      {[...Array(count).keys()].map((row) => (
        <div key={row} className="flex items-center gap-3 px-4" style={{ height: rowHeights[layout] }}>
          <Skeleton variant="circle" size={8} />
          <div className="grid flex-1 gap-2">
            {lineWidths[layout].map((width) => (
              <Skeleton key={width} width={width} height={10} />
            ))}
          </div>
        </div>
      ))}
    </div>
  );
}
