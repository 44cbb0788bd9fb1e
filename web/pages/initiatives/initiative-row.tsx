import { Link } from "@tanstack/react-router";
import type { Initiative } from "../../../core/contracts/initiative.ts";
import { formatUsd } from "../../../core/text.ts";
import { Badge } from "../../components/badge.tsx";
import { Age, Meter } from "../../components/layout.tsx";
import { Menu } from "../../components/menu.tsx";
import { rowHeights } from "../../components/skeleton.tsx";
import { initiativeLook, LookBadge, LookDot } from "../../components/status.tsx";
import { useArchiving } from "./archiving.tsx";

type Props = { initiative: Initiative; projectName?: string; openItems: number };

export function InitiativeRow({ initiative, projectName, openItems }: Props) {
  const { id, name, taskCount, finishedTaskCount, spentUsd, budgetUsd } = initiative;
  const look = initiativeLook(initiative);
  const archiving = useArchiving(initiative);
  const progress = taskCount > 0 ? `${finishedTaskCount}/${taskCount}` : "No plan";
  return (
    <div
      className="relative flex items-center gap-3 border-b pr-2 pl-4 hover:bg-subtle has-[[data-row]:focus-visible]:bg-muted lg:gap-5"
      style={{ height: rowHeights["initiative-card"] }}
    >
      <div className="flex min-w-0 flex-1 items-center gap-3">
        <LookDot look={look} />
        <div className="min-w-0">
          <Link
            to="/initiatives/$id/{-$tab}"
            params={{ id, tab: undefined }}
            data-row
            className="block truncate font-medium outline-none after:absolute after:inset-0"
          >
            {name}
          </Link>
          <p className="truncate text-xs text-muted-foreground">
            <span className="lg:hidden">{`${look.label} · ${progress} · ${formatUsd(spentUsd)}`}</span>
            <span className="max-lg:hidden">
              {projectName} · <span className="font-mono text-2xs">{initiative.branch}</span>
            </span>
          </p>
        </div>
      </div>
      {openItems > 0 && (
        <Link to="/inbox/{-$id}" params={{ id: undefined }} search={{ initiative: id }} className="relative flex">
          <Badge variant="warning">{`${openItems} ${openItems === 1 ? "needs" : "need"} you`}</Badge>
        </Link>
      )}
      <div className="flex items-center gap-5 text-xs text-muted-foreground tabular-nums max-lg:hidden">
        <span className="flex w-20">
          <LookBadge look={look} />
        </span>
        <span className="flex w-36 items-center gap-2">
          <Meter label="Tasks done" value={finishedTaskCount} max={taskCount} className="w-20" />
          {progress}
        </span>
        <span className="w-28 text-right">
          <span className="text-foreground">{formatUsd(spentUsd)}</span>
          {budgetUsd !== null && ` / ${formatUsd(budgetUsd).replace(".00", "")}`}
        </span>
        <span className="w-16 text-right max-xl:hidden">
          <Age time={initiative.updatedAt} />
        </span>
      </div>
      <div className="relative">
        <Menu writes label={`More for ${name}`} items={archiving} />
      </div>
    </div>
  );
}
