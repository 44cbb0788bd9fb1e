import { setTimeout as delay } from "node:timers/promises";
import type { Run } from "../../core/contracts/agent.ts";
import { isFinished, needsPerson } from "../../core/task-statuses.ts";
import { type Feed, followUntil, openFeed } from "../feed.ts";
import type { Session } from "../session.ts";
import { note } from "../terminal/output.ts";
import { transcriptPrinter } from "../views/transcript.ts";

const NEXT_RUN_CHECK_MS = 500;

/** With `follow`, until the agent is no longer running. */
export async function printAgentLogs({ api, connection, json }: Session, id: string, follow = false): Promise<void> {
  const printer = transcriptPrinter(json);
  const feed = openFeed(connection, { route: "GET /agents/{id}/transcript", id }, printer.write);
  const isOver = async () => (await api.call("GET /agents/{id}", { id })).status !== "running";
  await (follow ? followUntil(feed, isOver) : feed.catchUp());
  printer.end();
}

/** Every run of a task in turn. With `follow`, until the task has ended or waits for a person. */
export async function printTaskLogs({ api, connection, json }: Session, taskId: string, follow = false): Promise<void> {
  const printer = transcriptPrinter(json);
  const printed = new Set<string>();
  // An agent's runs share one transcript.
  const feeds = new Map<string, Feed>();

  async function printRun({ id, agentId }: Run): Promise<void> {
    const source = agentId ?? id;
    const feed = feeds.get(source) ?? openFeed(connection, { route: "GET /runs/{id}/output", id }, printer.write);
    feeds.set(source, feed);
    const isOver = async () => (await api.call("GET /runs/{id}", { id })).status === "ended";
    await (follow ? followUntil(feed, isOver) : feed.catchUp());
    printer.end();
    printed.add(id);
  }

  for (;;) {
    const { status } = await api.call("GET /tasks/{id}", { id: taskId });
    const runs = await api.all("GET /runs", { query: { taskId, order: "asc" } });
    for (const run of runs.filter(({ id }) => !printed.has(id))) await printRun(run);
    if (!follow || isFinished({ status }) || needsPerson(status)) break;
    await delay(NEXT_RUN_CHECK_MS);
  }
  if (printed.size === 0) note("The task has not run yet.");
}
