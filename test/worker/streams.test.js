import { evictDurableObject, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { createParser } from "eventsource-parser";
import { expect, onTestFinished, test } from "vitest";
import { SOCKET_PROTOCOL, SOCKET_TOKEN_PREFIX } from "../../core/api/client.ts";
import { relayMessages } from "../../core/preview/messages.ts";
import { agentTask, commandTask } from "../support/initiatives.js";
import { until } from "../support/scripted-runner.js";
import { createWorkspace, openSocket } from "./support/workspace.js";

const openEvents = (workspace, path, headers) =>
  workspace.request(path, { headers: { accept: "text/event-stream", ...headers } });

const followEvents = async (...request) => readEvents(await openEvents(...request));

function readEvents(response) {
  const received = [];
  const parser = createParser({ onEvent: ({ id, data }) => received.push({ id, ...JSON.parse(data) }) });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  void (async () => {
    for (let part = await reader.read(); !part.done; part = await reader.read()) parser.feed(part.value);
  })();
  onTestFinished(() => reader.cancel());
  return received;
}

test("a WebSocket replays from its number, hibernates, and goes on without a gap", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({
    tasks: Array.from({ length: 230 }, (_, index) => commandTask(`t${index}`)),
  });
  const protocols = { "sec-websocket-protocol": `${SOCKET_PROTOCOL}, ${SOCKET_TOKEN_PREFIX}${workspace.token}` };
  const { socket, received } = await openSocket(`/api/v1/initiatives/${initiative.id}/events?after=2`, protocols);
  await until(() => received.length > 230);
  // On a slow machine it may have gone to sleep already, and only a running object can be evicted.
  await initiative.call("GET /events", { query: { limit: 1 } });
  await evictDurableObject(workspace.objectOf(initiative));
  await initiative.call("POST /pause");
  await until(() => received.at(-1).type === "initiative:paused");
  const stored = await initiative.events();
  expect(received).toEqual(stored.slice(2));
  expect(stored.map(({ seq }) => seq)).toEqual(stored.map((_, index) => index + 1));
  socket.send("ping");
  await until(() => received.at(-1) === "pong");
});

test("server-sent events resume from Last-Event-ID", async () => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")], start: false });
  const received = await followEvents(workspace, `/initiatives/${initiative.id}/events`, { "last-event-id": "1" });
  await initiative.onTask("a", "queue");
  await until(() => received.length === 2);
  expect(received).toMatchObject([
    { id: "2", type: "plan:updated" },
    { id: "3", seq: 3, type: "task:queued", payload: { key: "a" } },
  ]);
});

test("a transcript is stored as it streams, across runs, and a resent report is not stored twice", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  await workspace.initiative({ tasks: [agentTask("a")] });
  const first = await runner.next();
  const { id } = first.job.agent;
  await first.say("one", "two");
  await until(() => workspace.api.call("GET /agents/{id}", { id }).catch(() => false));
  const live = await followEvents(workspace, `/agents/${id}/transcript?after=1`);
  await first.post("/reports", {
    seq: 1,
    report: { type: "output", entries: [{ type: "text", block: "1", text: "again", timestamp: "" }] },
  });
  await expect(
    first.post("/reports", { seq: 3, report: { type: "ended", outcome: { kind: "stopped" } } }),
  ).rejects.toThrow("came before report 2");
  await first.end({ kind: "crashed", message: "Killed." });
  await (await runner.next()).checkpoint({ output: [{ type: "text", block: "1", text: "three", timestamp: "" }] });
  await until(() => live.length === 2);
  expect(live).toMatchObject([
    { seq: 2, text: "two" },
    { seq: 3, text: "three" },
  ]);
  expect(await workspace.api.call("GET /agents/{id}/transcript", { id, query: { limit: 2, page: 2 } })).toMatchObject({
    items: [{ text: "three" }],
    total: 3,
  });
});

test("the workspace's stream carries every initiative's events and its own changes", async () => {
  const workspace = await createWorkspace();
  const { lastEventSeq } = await workspace.api.call("GET /status");
  const { received } = await openSocket(`/api/v1/events?after=${lastEventSeq}`, workspace.headers);
  const initiative = await workspace.initiative();
  await until(() => received.length === 1);
  await workspace.api.call("PATCH /projects/{id}", { id: workspace.project.id, body: { name: "Renamed" } });
  await until(() => received.length === 2);
  expect(received).toMatchObject([
    { seq: lastEventSeq + 1, type: "initiative:created", initiativeId: initiative.id },
    { seq: lastEventSeq + 2, type: "project:updated" },
  ]);
});

test("a long history is sent no faster than it is read, and all of it arrives", async () => {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
  const run = await runner.next();
  const path = `/agents/${run.job.agent.id}/transcript`;
  await until(() => workspace.api.call("GET /agents/{id}", run.job.agent).catch(() => false));
  const socketCount = () =>
    runInDurableObject(
      workspace.objectOf(initiative),
      (_, state) => state.getWebSockets().filter((socket) => socket.readyState === WebSocket.OPEN).length,
    );
  const stalled = await openEvents(workspace, path);
  for (let report = 0; report < 6; report++) await run.say(...Array(50).fill("x".repeat(16_000)));
  const everySeq = Array.from({ length: 300 }, (_, index) => index + 1);
  await until(async () => (await socketCount()) === 0);

  const unpaged = await openSocket(`/api/v1${path}`, workspace.headers);
  const first = await openSocket(`/api/v1${path}`, {
    ...workspace.headers,
    "sec-websocket-protocol": "coxswain, paged",
  });
  const closed = await new Promise((resolve) => first.socket.addEventListener("close", resolve));
  expect([closed.code, first.received.length < 300]).toEqual([1013, true]);
  const rest = await openSocket(`/api/v1${path}?after=${first.received.at(-1).seq}`, workspace.headers);
  const streams = [readEvents(stalled), await followEvents(workspace, path)];
  await until(() => [rest.received, unpaged.received, ...streams].every((items) => items.at(-1)?.seq === 300));
  for (const items of [[...first.received, ...rest.received], unpaged.received, ...streams])
    expect(items.map(({ seq }) => seq)).toEqual(everySeq);
});

test.each([1005, 1006])("a close with %i, which may not be sent, is answered with another code", async (code) => {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative();
  for (const [path, object] of [
    ["/events", env.WORKSPACE.getByName(workspace.id)],
    [`/initiatives/${initiative.id}/events`, workspace.objectOf(initiative)],
  ]) {
    const { socket } = await openSocket(`/api/v1${path}`, workspace.headers);
    const closed = new Promise((resolve) => socket.addEventListener("close", resolve));
    await runInDurableObject(object, (instance, state) => instance.webSocketClose(state.getWebSockets()[0], code, ""));
    expect((await closed).code).toBe(1000);
  }
  const payload = new TextEncoder().encode(JSON.stringify({ code, reason: "" }));
  expect((await relayMessages({ read: async () => ({ kind: "end", payload }) })).code).toBe(1001);
});
