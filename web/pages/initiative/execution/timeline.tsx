import { useNavigate } from "@tanstack/react-router";
import clsx from "clsx";
import { ChartNoAxesGantt } from "lucide-react";
import { useMemo } from "react";
import type { Run } from "../../../../core/contracts/agent.ts";
import { Loaded } from "../../../components/loaded.tsx";
import { type Tone, toneFills } from "../../../components/status-dot.tsx";
import { byId, VirtualList } from "../../../components/virtual-list.tsx";
import { useGrowing } from "../../../data/queries.ts";
import { formatClock, formatDuration, useNow } from "../../../lib/time.ts";
import { type PlanData, type TabProps, useAgentNames, useView } from "../view.ts";

const MERGES = "merges";
const TICKS = [0, 0.25, 0.5, 0.75];
const columns = "grid grid-cols-[minmax(7rem,30%)_1fr] gap-3 px-4";

type Started = Run & { startedAt: string };
type Span = { from: number; to: number };

const endingTones: Record<string, Tone> = {
  result: "success",
  integrated: "success",
  question: "warning",
  permission: "warning",
  blocked: "urgent",
  failed: "error",
  crashed: "error",
  lost: "error",
  refused: "error",
  project_fault: "error",
};
const toneOf = ({ ending }: Run) => (ending === null ? "active" : (endingTones[ending] ?? "neutral"));

export function Timeline({ initiative, plan }: TabProps & { plan: PlanData }) {
  const query = useGrowing("GET /runs", initiative.id, ({ status }) => status === "ended");
  const runs = useMemo(
    () => query.data?.filter((run): run is Started => run.startedAt !== null && run.kind !== "preview"),
    [query.data],
  );
  return (
    <Loaded
      query={{ ...query, data: runs }}
      what="the timeline"
      empty={{
        icon: <ChartNoAxesGantt />,
        title: "Nothing has run yet",
        description: "Each run appears here as a bar.",
      }}
    >
      {(started) => <Lanes initiative={initiative} plan={plan} runs={started} />}
    </Loaded>
  );
}

function Lanes({ initiative, plan, runs }: TabProps & { plan: PlanData; runs: Started[] }) {
  const agentNames = useAgentNames(initiative.id);
  const taskNames = useMemo(() => new Map<string | null, string>(plan.tasks.map(({ id, name }) => [id, name])), [plan]);
  const now = useNow(runs.some(({ endedAt }) => !endedAt) ? 1000 : null);
  const lanes = useMemo(() => {
    const grouped = Map.groupBy(runs, (run) =>
      run.kind === "integration" ? MERGES : (run.agentId ?? run.taskId ?? run.id),
    );
    return [...grouped]
      .map(([id, own]) => ({ id, runs: own }))
      .sort((a, b) => Number(b.id === MERGES) - Number(a.id === MERGES));
  }, [runs]);
  const spanOf = ({ startedAt, endedAt }: Started): Span => ({
    from: Date.parse(startedAt),
    to: endedAt ? Date.parse(endedAt) : Math.max(now, Date.parse(startedAt)),
  });
  const whole = runs.map(spanOf).reduce((a, b) => ({ from: Math.min(a.from, b.from), to: Math.max(a.to, b.to) }));
  const share = (durationMs: number) => `${(100 * durationMs) / Math.max(1000, whole.to - whole.from)}%`;
  return (
    <>
      <div className={clsx(columns, "h-8 shrink-0 items-center border-b text-xs text-muted-foreground tabular-nums")}>
        <span>From {formatClock(whole.from)}</span>
        <div className="grid grid-cols-4 whitespace-nowrap">
          {TICKS.map((tick) => (
            <span key={tick} className="pl-1">
              {formatDuration(tick * (whole.to - whole.from))}
            </span>
          ))}
        </div>
      </div>
      <VirtualList label="Timeline" items={lanes} keyOf={byId} rowHeight={40}>
        {(lane) => {
          const who = lane.id === MERGES ? "Merge queue" : (agentNames.get(lane.id) ?? "Command");
          const what =
            lane.id === MERGES ? "Merge and verify" : (taskNames.get(lane.runs[0]?.taskId ?? null) ?? "Planning");
          return (
            <div className={clsx(columns, "h-10 items-center hover:bg-subtle")}>
              <div className="min-w-0 *:truncate">
                <p className="leading-4">{what}</p>
                <p className="font-mono text-2xs text-muted-foreground">{who}</p>
              </div>
              <div className="relative grid h-full grid-cols-4">
                {TICKS.map((tick) => (
                  <span key={tick} className="border-l" />
                ))}
                {lane.runs.map((run) => {
                  const { from, to } = spanOf(run);
                  const label = `${who}: ${formatDuration(to - from)} from ${formatClock(from)}, ${run.ending ?? "running"}`;
                  return (
                    <Bar
                      key={run.id}
                      run={run}
                      label={label}
                      left={share(from - whole.from)}
                      width={share(to - from)}
                    />
                  );
                })}
              </div>
            </div>
          );
        }}
      </VirtualList>
    </>
  );
}

function Bar({ run, label, ...place }: { run: Run; label: string; left: string; width: string }) {
  const navigate = useNavigate();
  const [, show] = useView();
  const { agentId } = run;
  return (
    <button
      type="button"
      aria-label={label}
      title={label}
      onClick={() => (agentId ? navigate({ to: "/agents/{-$id}", params: { id: agentId } }) : show({ run: run.id }))}
      style={place}
      className={clsx(
        "absolute top-3 h-4 min-w-1 rounded-sm ring-1 ring-background hover:opacity-80",
        toneFills[toneOf(run)],
      )}
    />
  );
}
