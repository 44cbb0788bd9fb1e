import { getRouteApi } from "@tanstack/react-router";
import { useMemo } from "react";
import type { Initiative, Phase, Task } from "../../../core/contracts/initiative.ts";
import { type Look, taskLooks } from "../../components/status.tsx";
import { useAll, useGrowing } from "../../data/queries.ts";
import { useTasks } from "../../data/tasks.ts";

export const route = getRouteApi("/initiatives/$id/{-$tab}");

export type TabProps = { initiative: Initiative };

/** Returns the page's view state, which is kept in its address, and a function that changes part of it. */
export function useView() {
  const view = route.useSearch();
  const navigate = route.useNavigate();
  const show = (change: typeof view, { replace = false } = {}) =>
    void navigate({ search: (now) => ({ ...now, ...change }), replace });
  return [view, show] as const;
}

export type PlanData = {
  phases: Phase[];
  tasks: Task[];
  taskByKey: Map<string, Task>;
  phaseByKey: Map<string, Phase>;
  tasksOf(phase: Phase): Task[];
  /** How to show a task. Unlike its status, this tells a task that waits for an answer from one that is running. */
  lookOf(task: Task): Look;
};

export const useOpenItems = (initiativeId: string) =>
  useAll("GET /messages", { query: { open: true, initiativeId } }).data;

export function usePlan(id: string) {
  const phaseQuery = useAll("GET /initiatives/{id}/phases", { id });
  const taskQuery = useTasks(id);
  const items = useOpenItems(id);
  const [phases, tasks] = [phaseQuery.data, taskQuery.data];
  const data = useMemo((): PlanData | undefined => {
    if (!phases || !tasks) return undefined;
    const byPhase = Map.groupBy(tasks, (task) => task.phaseId);
    const asking = new Set(items?.filter(({ type }) => type === "question").map(({ taskId }) => taskId));
    return {
      phases,
      tasks,
      taskByKey: new Map(tasks.map((task) => [task.key, task])),
      phaseByKey: new Map(phases.map((phase) => [phase.key, phase])),
      tasksOf: (phase) => byPhase.get(phase.id) ?? [],
      lookOf: ({ id: taskId, status }) =>
        status === "in_progress" && asking.has(taskId) ? { tone: "warning", label: "Question" } : taskLooks[status],
    };
  }, [phases, tasks, items]);
  return {
    data,
    error: phaseQuery.error ?? taskQuery.error,
    refetch: () => [phaseQuery.refetch(), taskQuery.refetch()],
  };
}

export function useAgentNames(initiativeId: string): Map<string | null, string> {
  // An agent's name never changes, so agents that were already fetched need no refresh.
  const agents = useGrowing("GET /agents", initiativeId, () => true).data;
  return useMemo(() => new Map(agents?.map(({ id, name }) => [id, name])), [agents]);
}
