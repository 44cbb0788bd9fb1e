import { useQuery } from "@tanstack/react-query";
import type { WorkspaceEvent } from "../../core/contracts/events.ts";
import type { Task } from "../../core/contracts/initiative.ts";
import { api } from "./api.ts";
import { queryClient } from "./cache.ts";
import { keys } from "./keys.ts";

const ROUTE = "GET /initiatives/{id}/tasks";
const ONE_PAGE = 200;
const MAX_SINGLE_READS = 12;

/** The ids of the tasks that have changed, for each initiative whose cached list is otherwise up to date. */
const changedTasks = new Map<string, Set<string>>();

export const forgetTaskChanges = () => changedTasks.clear();

export function noteTaskChange({ type, initiativeId, payload }: WorkspaceEvent): void {
  if (initiativeId === null) return;
  if ("taskId" in payload && payload.taskId) changedTasks.get(initiativeId)?.add(payload.taskId);
  else if (/^(plan|initiative):/.test(type)) changedTasks.delete(initiativeId);
}

/** Fetches only the tasks that have changed where it can, so that a long plan is not read again at every event. */
async function fetchTasks(id: string): Promise<Task[]> {
  const cached = queryClient.getQueryData<Task[]>(keys.all(ROUTE, { id })) ?? [];
  const changed = changedTasks.get(id);
  changedTasks.set(id, new Set());
  try {
    if (!changed || changed.size > MAX_SINGLE_READS || cached.length <= ONE_PAGE) return await api.all(ROUTE, { id });
    const fresh = await Promise.all([...changed].map((taskId) => api.call("GET /tasks/{id}", { id: taskId })));
    return cached.map((task) => fresh.find((other) => other.id === task.id) ?? task);
  } catch (error) {
    changedTasks.delete(id);
    throw error;
  }
}

export const useTasks = (id: string) => useQuery({ queryKey: keys.all(ROUTE, { id }), queryFn: () => fetchTasks(id) });
