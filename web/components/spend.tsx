import { formatUsd } from "../../core/text.ts";
import { Meter } from "./layout.tsx";

const WARNING_SHARE = 0.8;

type Props = { spentUsd: number; budgetUsd: number | null; className?: string };

export function Spend({ spentUsd, budgetUsd, className }: Props) {
  return (
    <div className={className}>
      <p className="flex items-baseline justify-between gap-2 tabular-nums">
        <span className="font-medium">{formatUsd(spentUsd)}</span>
        <span className="text-xs text-muted-foreground">
          {budgetUsd === null ? "no limit" : `of ${formatUsd(budgetUsd)}`}
        </span>
      </p>
      {budgetUsd !== null && (
        <Meter
          label="Budget spent"
          value={spentUsd}
          max={budgetUsd}
          tone={spentUsd >= budgetUsd * WARNING_SHARE ? "warning" : "active"}
          className="mt-1"
        />
      )}
    </div>
  );
}
