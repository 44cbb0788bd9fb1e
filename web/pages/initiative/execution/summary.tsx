import { Link } from "@tanstack/react-router";
import { CircleCheck } from "lucide-react";
import { statusesIn } from "../../../../core/task-statuses.ts";
import { Button } from "../../../components/button.tsx";
import { Section } from "../../../components/layout.tsx";
import { Spend } from "../../../components/spend.tsx";
import { type Look, LookDot, taskLooks } from "../../../components/status.tsx";
import { toneFills } from "../../../components/status-dot.tsx";
import { useApi } from "../../../data/queries.ts";
import { isPlanned } from "../../../lib/planned.ts";
import { Panels } from "../../../shell/panels.tsx";
import { messageLook } from "../../inbox/topics.ts";
import { type PlanData, type TabProps, useOpenItems, useView } from "../view.ts";

const MAX_LISTED = 8;
/** The progress bar fills from the left, so the tasks that are furthest along come first. */
const ORDER = [
  ...statusesIn("finished"),
  ...statusesIn("under_way").reverse(),
  ...statusesIn("stuck"),
  ...statusesIn("waiting").reverse(),
];

const rowClass = "-mx-2 flex items-baseline gap-2 rounded-md px-2 py-1 text-left hover:bg-muted";

type Props = TabProps & { plan: PlanData };

export function Summary({ initiative, plan }: Props) {
  return (
    <aside
      aria-label="Summary"
      tabIndex={0}
      className="grid min-h-0 grid-cols-1 content-start gap-6 overflow-y-auto p-4"
    >
      <Progress initiative={initiative} plan={plan} />
      <Section title="Spend">
        <Spend spentUsd={initiative.spentUsd} estimatedUsd={initiative.estimatedUsd} budgetUsd={initiative.budgetUsd} />
      </Section>
      <NeedsYou initiative={initiative} />
      <MergeQueue initiative={initiative} plan={plan} />
      <Panels at="executionAside" props={{ initiative }} />
    </aside>
  );
}

function Progress({ initiative: { taskCount, finishedTaskCount }, plan }: Props) {
  const planned = plan.tasks.filter(isPlanned);
  const inOrder = planned.toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status)).map(plan.lookOf);
  const shares = [...Map.groupBy(inOrder, (look) => look.label)].map(([label, looks]) => {
    const { tone, hollow } = looks[0] as Look;
    return { label, count: looks.length, fill: hollow ? "bg-border-strong" : toneFills[tone] };
  });
  return (
    <Section title="Progress">
      <p className="text-xl font-semibold tabular-nums">
        {finishedTaskCount}{" "}
        <span className="text-sm font-normal tracking-normal text-muted-foreground">of {taskCount} tasks done</span>
      </p>
      <div className="flex h-1.5 gap-0.5 overflow-hidden rounded-full">
        {shares.map(({ label, count, fill }) => (
          <div key={label} className={fill} style={{ flexGrow: count }} />
        ))}
      </div>
      <ul className="grid grid-cols-2 gap-x-6 gap-y-1 text-xs text-muted-foreground">
        {shares.map(({ label, count, fill }) => (
          <li key={label} className="flex items-center gap-2">
            <span className={`size-1.5 rounded-full ${fill}`} />
            {label}
            <span className="ml-auto text-foreground tabular-nums">{count}</span>
          </li>
        ))}
      </ul>
    </Section>
  );
}

function NeedsYou({ initiative: { id: initiativeId } }: TabProps) {
  const items = useOpenItems(initiativeId);
  if (!items?.length) return null;
  return (
    <Section title={`Needs you · ${items.length}`}>
      <div className="grid grid-cols-1">
        {items.slice(0, MAX_LISTED).map((item) => (
          <Link
            key={item.id}
            to="/inbox/{-$id}"
            params={{ id: item.id }}
            search={{ initiative: initiativeId }}
            title={item.title}
            className={rowClass}
          >
            <LookDot look={messageLook(item)} size="sm" />
            <span className="line-clamp-2 wrap-anywhere">{item.title}</span>
          </Link>
        ))}
      </div>
    </Section>
  );
}

export const useLastIntegration = (initiativeId: string) =>
  useApi("GET /runs", { query: { initiativeId, kind: "integration", order: "desc", limit: 1 } }).data?.items[0];

function MergeQueue({ initiative: { id, headSha, verified, branchJob }, plan }: Props) {
  const [, show] = useView();
  const run = useLastIntegration(id);
  const inBatch = new Set(run?.status === "ended" ? [] : run?.batch);
  const waiting = plan.tasks
    .filter(({ status }) => status === "merging")
    .sort((a, b) => Number(inBatch.has(b.id)) - Number(inBatch.has(a.id)));
  return (
    <Section
      title="Merge queue"
      action={
        run && (
          <Button variant="ghost" className="-my-2 -mr-2 text-xs" onClick={() => show({ run: run.id })}>
            Log
          </Button>
        )
      }
    >
      <div className="grid grid-cols-1">
        {branchJob && <p>{branchJob === "land" ? "Landing on the base branch…" : "Merging the base branch in…"}</p>}
        {waiting.slice(0, MAX_LISTED).map((task) => (
          <button key={task.id} type="button" onClick={() => show({ task: task.id })} className={rowClass}>
            <LookDot look={inBatch.has(task.id) ? taskLooks.merging : taskLooks.pending} size="sm" />
            <span className="mr-auto truncate">{task.name}</span>
            <span className="text-xs text-muted-foreground">{inBatch.has(task.id) ? "Verifying" : "Next"}</span>
          </button>
        ))}
        {waiting.length > MAX_LISTED && <p className="text-muted-foreground">and {waiting.length - MAX_LISTED} more</p>}
        {waiting.length === 0 && !branchJob && <p className="text-muted-foreground">Nothing is waiting.</p>}
      </div>
      {headSha && (
        <p className="flex items-center gap-1.5 text-xs text-muted-foreground">
          {verified && <CircleCheck className="size-3.5 text-status-success-fg" />}
          Branch {verified ? "verified" : "unverified"} at <code className="font-mono">{headSha.slice(0, 7)}</code>
        </p>
      )}
    </Section>
  );
}
