import { Link } from "@tanstack/react-router";
import type { Agent } from "../../../core/contracts/agent.ts";
import { formatUsd, plural } from "../../../core/text.ts";
import { agentLooks, LookDot } from "../../components/status.tsx";

type Props = { family: readonly Agent[]; parentId?: string | null; onOpen(): void };

export function ForkTree({ parentId = null, ...props }: Props) {
  const children = props.family.filter((agent) => agent.parentId === parentId);
  if (children.length === 0) return null;
  return (
    <ul className={parentId ? "ml-3 border-l pl-2" : undefined}>
      {children.map(({ id, name, status, forkedAtTurn, turns, spentUsd }) => (
        <li key={id}>
          <Link
            to="/agents/{-$id}"
            params={{ id }}
            onClick={props.onOpen}
            className="flex min-h-8 flex-wrap items-center gap-x-2 rounded-md px-2 hover:bg-subtle aria-[current=page]:bg-muted"
          >
            <LookDot look={agentLooks[status]} size="sm" />
            <span className="mr-auto font-mono text-xs">{name}</span>
            <span className="text-xs text-muted-foreground tabular-nums">
              {`${forkedAtTurn === null ? "" : `from turn ${forkedAtTurn} · `}${plural(turns, "turn")} · ${formatUsd(spentUsd)}`}
            </span>
          </Link>
          <ForkTree {...props} parentId={id} />
        </li>
      ))}
    </ul>
  );
}
