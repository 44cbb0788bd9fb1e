/** What becomes of model calls as time passes, which these tests bring forward. The model API is a stub of `fetch`. */
import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { agentTask } from "../support/initiatives.js";
import { until } from "../support/scripted-runner.js";
import { gitHost } from "./support/git-host.js";
import { createWorkspace } from "./support/workspace.js";

const valid = () => Response.json({ type: "message", content: [], usage: { input_tokens: 10, output_tokens: 10 } });
const webPage = () => new Response("<html>", { headers: { "content-type": "text/html" } });

async function start(settings) {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")], ...settings });
  const run = await runner.next();
  const address = { workspaceId: workspace.id, initiativeId: initiative.id };
  const quote = { inputUsd: 0.1, outputUsdPerToken: 0.00002, maxTokens: 30_000, refined: true };
  const act = (name, args) => sendAction(env, address, name, args, { awaitRows: true });
  const reserve = (callId) => act("reserveCall", { runId: run.runId, callId, model: "any", quote, promptUsd: 0.02 });
  return { workspace, runner, initiative, run, act, reserve };
}

async function callModel(run, reply) {
  vi.stubGlobal("fetch", (url, init) => (String(url).endsWith("/v1/messages") ? reply() : gitHost(url, init)));
  const body = JSON.stringify({ model: "claude-opus-5-5", max_tokens: 100, messages: [] });
  const response = await run.request("/model/v1/messages", { method: "POST", body });
  await response.text();
  return response.status;
}

test("an outage's item stays in the inbox while agents try again, until a reply is valid", async () => {
  const { workspace, runner, initiative, run } = await start();
  for (let count = 0; count < 6; count++) await callModel(run, webPage);
  const item = await initiative.item("account");
  const tryAgain = async (stopped) => {
    await stopped.end({ kind: "stopped" });
    await workspace.expire(initiative, "model_hold");
    await until(async () => !(await initiative.read()).modelHold);
    expect(await initiative.inbox()).toEqual([item]);
    return runner.next();
  };

  const second = await tryAgain(run);
  expect(await callModel(second, webPage)).toBe(402);
  expect(await callModel(await tryAgain(second), valid)).toBe(200);
  await until(async () => (await initiative.inbox()).length === 0);
});

test("an outage's item leaves the inbox with the last task", async () => {
  const { workspace, runner, initiative, run } = await start();
  for (let count = 0; count < 6; count++) await callModel(run, webPage);
  await run.end({ kind: "stopped" });
  await workspace.expire(initiative, "model_hold");
  const second = await runner.next();
  await initiative.onTask("a", "cancel");
  await second.end({ kind: "stopped" });
  await until(async () => (await initiative.inbox()).every(({ topic }) => topic !== "account"));
});

test("a call that is never settled costs what it had streamed, or else its prompt", async () => {
  const { workspace, initiative, run, act, reserve } = await start();
  for (const callId of ["silent", "streaming", "earlier version"]) await reserve(callId);
  await act("recordCallProgress", { callId: "streaming", cost: { costUsd: 0.05, estimated: true }, isSlow: false });
  await runInDurableObject(workspace.objectOf(initiative), (_, { storage }) => {
    storage.sql.exec("UPDATE model_call SET cost_so_far = NULL WHERE id = 'earlier version'");
  });
  await run.end({ kind: "stopped" });
  expect(await act("recordCallProgress", { callId: "silent", isSlow: false })).toEqual({ stop: true });
  await workspace.expire(initiative, "unsettled_calls");
  await until(async () => (await initiative.read()).spentUsd > 0);
  expect(await initiative.read()).toMatchObject({ spentUsd: 0.77, estimatedUsd: 0.77 });
});

test("a call that still streams keeps its reservation while another of its run waits for the money", async () => {
  const { workspace, initiative, act, reserve } = await start({ budgetUsd: 1 });
  await reserve("first");
  expect(await reserve("second")).toEqual({ verdict: "wait" });
  expect(await act("recordCallProgress", { callId: "first", isSlow: false })).toEqual({ stop: false });
  await workspace.expire(initiative, "unsettled_calls");
  expect(await reserve("second")).toEqual({ verdict: "wait" });
  await workspace.expire(initiative, "unsettled_calls");
  expect(await reserve("second")).toMatchObject({ verdict: "granted" });
});
