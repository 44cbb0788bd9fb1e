/** Short ways to write plans and to read an initiative back. */
import { until } from "./scripted-runner.js";

export const commandTask = (key, fields) => ({ key, name: key, command: "true", ...fields });
export const agentTask = (key, fields) => ({ key, name: key, description: `Do ${key}.`, ...fields });
export const phase = (key, tasks, dependsOn = []) => ({ key, name: key, tasks, dependsOn });

/** Creates an initiative with `tasks` in one phase, or with `phases`, and starts it unless `start` is false. */
export async function createInitiative(
  api,
  projectId,
  { tasks, phases = tasks && [phase("main", tasks)], start = Boolean(phases), ...settings } = {},
) {
  const { id, branch } = await api.call("POST /initiatives", { body: { name: "Sample", projectId, ...settings } });
  if (phases) await api.call("PUT /initiatives/{id}/plan", { id, body: { phases } });
  if (start) await api.call("POST /initiatives/{id}/start", { id });

  const byKey = async (noun, key) => (await api.call(`GET /initiatives/{id}/${noun}`, { id, query: { key } })).items[0];
  const initiative = {
    id,
    branch,
    read: () => api.call("GET /initiatives/{id}", { id }),
    call: (route, request) => api.call(route.replace(" ", " /initiatives/{id}"), { id, ...request }),
    task: (key) => byKey("tasks", key),
    phase: (key) => byKey("phases", key),
    onTask: async (key, action, body) =>
      api.call(`POST /tasks/{id}/${action}`, { id: (await initiative.task(key)).id, body }),
    onPhase: async (key, action, body) =>
      api.call(`POST /phases/{id}/${action}`, { id: (await initiative.phase(key)).id, body }),
    why: async (key) => (await api.call("GET /tasks/{id}/why", { id: (await initiative.task(key)).id })).waitingFor,
    /** Waits until the task has the status, and returns it. */
    reaches: (key, status) => until(async () => [await initiative.task(key)].find((task) => task.status === status)),
    inbox: () => api.all("GET /messages", { query: { initiativeId: id, open: true } }),
    /** Waits for an open inbox item on the topic. */
    item: (topic) => until(async () => (await initiative.inbox()).find((message) => message.topic === topic)),
    respond: async (topic, response) =>
      api.call("POST /messages/{id}/response", { id: (await initiative.item(topic)).id, body: { response } }),
    events: () => api.all("GET /initiatives/{id}/events", { id }),
  };
  return initiative;
}
