import { ListTree } from "lucide-react";
import { lazy, Suspense, useDeferredValue, useState } from "react";
import type { Phase, Task } from "../../../../core/contracts/initiative.ts";
import { isFinished } from "../../../../core/task-statuses.ts";
import { formatUsd, listOf } from "../../../../core/text.ts";
import { EmptyState } from "../../../components/empty-state.tsx";
import { FormDialog, type FormValues, TextField } from "../../../components/form.tsx";
import { FilterInput, Meter, Toolbar } from "../../../components/layout.tsx";
import { AgentLink } from "../../../components/links.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Menu } from "../../../components/menu.tsx";
import { Segmented } from "../../../components/segmented.tsx";
import { SkeletonCard } from "../../../components/skeleton.tsx";
import { LookBadge, taskLooks } from "../../../components/status.tsx";
import { send, useAction } from "../../../data/queries.ts";
import { useIsWide } from "../../../lib/hooks.ts";
import { PlanTree, Remark } from "../plan-tree.tsx";
import { type PlanData, route, type TabProps, useAgentNames, usePlan, useView } from "../view.ts";
import { Summary } from "./summary.tsx";
import { Timeline } from "./timeline.tsx";

const Graph = lazy(() => import("../graph/graph.tsx"));

const views = [
  { value: "tasks", label: "Tasks" },
  { value: "graph", label: "Graph" },
  { value: "timeline", label: "Timeline" },
  // The summary is a view of its own only in a narrow window. A wide one shows it beside the others.
  { value: "summary", label: "Summary" },
] as const;

export default function ExecutionTab({ initiative }: TabProps) {
  const navigate = route.useNavigate();
  const toPlan = { label: "Go to the plan", onClick: () => navigate({ params: { id: initiative.id, tab: "plan" } }) };
  return (
    <Loaded query={usePlan(initiative.id)} what="the plan">
      {(plan) =>
        plan.tasks.length === 0 ? (
          <EmptyState
            icon={<ListTree />}
            title="Nothing to run yet"
            description="Tasks appear here once the initiative has a plan."
            action={toPlan}
          />
        ) : (
          <Execution initiative={initiative} plan={plan} />
        )
      }
    </Loaded>
  );
}

function Execution({ initiative, plan }: TabProps & { plan: PlanData }) {
  const [view, show] = useView();
  const [filter, setFilter] = useState("");
  const shownFilter = useDeferredValue(filter);
  const isWide = useIsWide();
  const options = isWide ? views.slice(0, -1) : views;
  const current = options.find(({ value }) => value === view.view)?.value ?? "tasks";
  return (
    <div className="flex min-h-0 flex-1">
      <div className="flex min-w-0 flex-1 flex-col">
        <Toolbar>
          <Segmented label="View" value={current} options={options} onChange={(value) => show({ view: value })} />
          {current === "tasks" && (
            <FilterInput
              label="Filter tasks"
              initial={filter}
              onChange={setFilter}
              className="ml-auto w-48 max-sm:hidden"
            />
          )}
        </Toolbar>
        {current === "tasks" && <Tasks initiative={initiative} plan={plan} filter={shownFilter} />}
        {current === "graph" && (
          <Suspense fallback={<SkeletonCard layout="line" />}>
            <Graph plan={plan} />
          </Suspense>
        )}
        {current === "timeline" && <Timeline initiative={initiative} plan={plan} />}
        {current === "summary" && <Summary initiative={initiative} plan={plan} />}
      </div>
      {isWide && (
        <div className="flex w-72 shrink-0 flex-col border-l">
          <Summary initiative={initiative} plan={plan} />
        </div>
      )}
    </div>
  );
}

function remarkOn(task: Task, { taskByKey }: PlanData): string | undefined {
  if (isFinished(task)) return undefined;
  if (task.status === "blocked") return task.blockedReason ?? undefined;
  if (task.status === "failed") return task.error?.split("\n", 1)[0];
  const unmet = task.dependsOn.filter((key) => taskByKey.get(key)?.status !== "completed");
  return unmet.length > 0 ? `blocked by ${listOf(unmet, 2)}` : undefined;
}

function Tasks({ initiative, plan, filter }: TabProps & { plan: PlanData; filter: string }) {
  const agentNames = useAgentNames(initiative.id);
  function taskEnd(task: Task) {
    const agentName = agentNames.get(task.agentId);
    return (
      <>
        <span className="relative flex w-30 shrink-0 justify-end text-muted-foreground @max-xl:hidden">
          {task.agentId && agentName && (
            <AgentLink
              id={task.agentId}
              className="truncate font-mono text-xs leading-6 hover:text-foreground hover:underline"
            >
              {agentName}
            </AgentLink>
          )}
        </span>
        <span className="w-12 shrink-0 text-right text-xs text-muted-foreground tabular-nums @max-2xl:hidden">
          {task.spentUsd > 0 && formatUsd(task.spentUsd)}
        </span>
        <span className="flex shrink-0 justify-end @xl:w-20">
          <LookBadge look={plan.lookOf(task)} />
        </span>
      </>
    );
  }
  return (
    <PlanTree
      plan={plan}
      filter={filter}
      withEntries
      taskRemark={(task) => remarkOn(task, plan)}
      taskEnd={taskEnd}
      phaseEnd={(phase) => <PhaseProgress phase={phase} plan={plan} isActive={initiative.status === "active"} />}
    />
  );
}

function PhaseProgress({ phase, plan, isActive }: { phase: Phase; plan: PlanData; isActive: boolean }) {
  const { id, name, status, taskCount, finishedTaskCount } = phase;
  const unblock = useAction("POST /phases/{id}/unblock");
  const block = (values: FormValues) =>
    send("POST /phases/{id}/block", { id, body: { reason: values.text("reason") } });
  const blockDialog = (onClose: () => void) => (
    <FormDialog title={`Block ${name}`} submitLabel="Block" onClose={onClose} onSubmit={block}>
      <TextField name="reason" label="Reason" required />
    </FormDialog>
  );
  const unmet = phase.dependsOn
    .flatMap((key) => plan.phaseByKey.get(key) ?? [])
    .flatMap((other) => (other.status === "completed" ? [] : other.name));
  return (
    <>
      <Remark>{phase.blockedReason ?? (unmet.length > 0 && `blocked by ${listOf(unmet, 2)}`)}</Remark>
      {status === "blocked" && <LookBadge look={taskLooks.blocked} />}
      <span className="text-xs text-muted-foreground tabular-nums">{`${finishedTaskCount}/${taskCount}`}</span>
      <Meter label={`Tasks done in ${name}`} value={finishedTaskCount} max={taskCount} className="w-14" />
      <span className="-ml-1 flex min-w-7">
        {isActive && status !== "completed" && (
          <Menu
            writes
            label={`More for ${name}`}
            items={[
              status === "blocked"
                ? { label: "Unblock", onSelect: () => unblock.mutate({ id }) }
                : { label: "Block", dialog: blockDialog },
            ]}
          />
        )}
      </span>
    </>
  );
}
