import { once } from "node:events";
import { WebSocket } from "ws";
import { createInitiative } from "../../test/support/initiatives.js";

const PATIENCE_MS = 5 * 60_000;

export async function addProject({ api }, { path }, settings) {
  return (await api.call("POST /projects", { body: { name: "Bench", path, ...settings } })).id;
}

/** `listener` gets each message, parsed. */
export async function openSocket({ token }, url, listener) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), { headers: { authorization: `Bearer ${token}` } });
  socket.on("message", (data) => listener(JSON.parse(data)));
  await once(socket, "open");
  return socket;
}

/** An initiative that has yet to start. `run` starts it and gives the time until no task is left to work on. */
export async function prepareInitiative(server, projectId, tasks, maxParallel) {
  const settings = { tasks, maxParallel, budgetUsd: 1000, start: false };
  const initiative = await createInitiative(server.api, projectId, settings);
  const settled = Promise.withResolvers();
  let unsettled = tasks.length;
  let lastCompletedAt;
  const times = {};
  const url = server.api.url("GET /initiatives/{id}/events", { id: initiative.id });
  const socket = await openSocket(server, url, ({ type }) => {
    if (type === "task:completed") lastCompletedAt = performance.now();
    if (["task:completed", "task:failed", "task:blocked"].includes(type) && --unsettled === 0) settled.resolve();
  });
  async function run() {
    const timer = setTimeout(() => settled.reject(new Error(`${unsettled} tasks never finished.`)), PATIENCE_MS);
    const startedAt = performance.now();
    try {
      await Promise.all([initiative.call("POST /start"), settled.promise]);
      times.lastCompletedMs = lastCompletedAt - startedAt;
      return performance.now() - startedAt;
    } finally {
      clearTimeout(timer);
      socket.close();
    }
  }
  return { ...initiative, run, times };
}
