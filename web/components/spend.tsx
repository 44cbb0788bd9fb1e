import { formatUsd } from "../../core/text.ts";
import { Meter } from "./layout.tsx";

const WARNING_SHARE = 0.8;

type Props = { spentUsd: number; estimatedUsd: number; budgetUsd: number | null; className?: string };

export function Spend({ spentUsd, estimatedUsd, budgetUsd, className }: Props) {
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
      {estimatedUsd > 0 && (
        <p
          className="mt-1 text-xs text-muted-foreground tabular-nums"
          title="Model calls that ended before the API had reported their cost"
        >
          {`Includes ${formatUsd(estimatedUsd)} estimated`}
        </p>
      )}
    </div>
  );
}
