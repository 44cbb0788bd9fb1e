/** Both gateways of a real `cw serve`, called as a run would call them. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import WebSocket from "ws";
import { HOLD_HEADER, WAIT_HEADER } from "../../core/contracts/runner.ts";
import * as fake from "../support/fake-anthropic.js";
import { agentTask, commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository, openRepository, temporaryFolder } from "../support/repository.js";
import { scriptedRunner, until } from "../support/scripted-runner.js";
import { startServer } from "../support/server.js";

const KEYS = ["made-up-first", "made-up-second"];
let server;
let model;
let respond;
let api;

beforeAll(async () => {
  model = await fake.startFakeAnthropic({ keys: KEYS, respond: (request) => respond(request) });
  const CW_MODELS = JSON.stringify({ "claude-sonnet-5-5": { input: 1, output: 10, cacheRead: 0.5 } });
  server = await startServer({ slots: 0, env: { CW_MODELS, CW_LEASE_SECONDS: "600" } });
  ({ api } = server);
});

afterEach(async () => {
  for (const noun of ["initiatives", "accounts"]) {
    for (const { id } of await api.all(`GET /${noun}`)) await api.call(`DELETE /${noun}/{id}`, { id });
  }
  await api.call("PATCH /workspace", { body: { monthlyBudgetUsd: null } });
  model.requests.length = 0;
});

afterAll(() => Promise.all([server.stop(), model.close()]));

const addAccount = (name, apiKey) => api.call("POST /accounts", { body: { name, apiKey, baseUrl: model.url } });

async function start({ keys = [KEYS[0]], tasks = [agentTask("a")], ...settings } = {}) {
  for (const [index, key] of keys.entries()) await addAccount(`Account ${index + 1}`, key);
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/api/v1/runners/connect`, {
    headers: { authorization: `Bearer ${server.token}` },
  });
  await once(socket, "open");
  const runner = await scriptedRunner({
    socket,
    runnerId: "scripted",
    fetch: (path, init) => fetch(server.url + path, init),
  });
  const repository = createRepository();
  const project = await api.call("POST /projects", { body: { name: "Sample", path: repository.path } });
  const initiative = await createInitiative(api, project.id, { tasks, ...settings });
  return { runner, repository, initiative, run: await runner.next() };
}

const send = (run, fields) =>
  run.request("/model/v1/messages", {
    method: "POST",
    headers: { "anthropic-version": "2026-10-21" },
    body: JSON.stringify({
      model: "claude-sonnet-5-5",
      max_tokens: 10_000,
      stream: true,
      messages: [{ role: "user", content: "Go." }],
      ...fields,
    }),
  });

async function call(run, fields) {
  const response = await send(run, fields);
  return {
    status: response.status,
    held: response.headers.has(HOLD_HEADER),
    wait: response.headers.has(WAIT_HEADER),
    text: await response.text(),
  };
}

const spent = (initiative, expected) =>
  until(async () => Math.abs((await initiative.read()).spentUsd - expected) < 1e-9);

describe("the model gateway's charges", () => {
  test.each([true, false])("come from all four counters at the configured prices (stream: %s)", async (stream) => {
    const { initiative, run } = await start();
    const before = (await api.call("GET /workspace")).spentThisMonthUsd;
    respond = () =>
      fake.reply("Done.", {
        usage: {
          input_tokens: 1000,
          output_tokens: 200,
          cache_read_input_tokens: 400,
          cache_creation_input_tokens: 80,
          cache_creation: { ephemeral_5m_input_tokens: 50, ephemeral_1h_input_tokens: 30 },
        },
      });
    expect((await call(run, { stream })).text).toContain("Done.");
    const cost = (1000 * 1 + 200 * 10 + 400 * 0.5 + 50 * 1.25 + 30 * 2) / 1e6;
    await spent(initiative, cost);
    expect((await initiative.task("a")).spentUsd).toBeCloseTo(cost, 9);
    expect(await api.call("GET /agents/{id}", run.job.agent)).toMatchObject({
      usage: { inputTokens: 1000, outputTokens: 200, cacheReadTokens: 400, cacheWriteTokens: 80 },
      spentUsd: expect.closeTo(cost, 9),
    });
    await until(async () => Math.abs((await api.call("GET /workspace")).spentThisMonthUsd - before - cost) < 1e-9);
    expect(model.requests[0].key).toBe(KEYS[0]);
    expect(JSON.stringify(model.requests[0].headers)).not.toContain(run.token);
  });

  async function hangUpAfterText(response) {
    let text = "";
    for await (const chunk of response.body) {
      text += Buffer.from(chunk);
      if (text.includes("content_block_stop")) break;
    }
  }

  test.each([
    ["the API cuts", (words) => fake.brokenStream(words), (response) => response.text()],
    ["the agent abandons", (words) => [words, fake.waitFor(new Promise(() => {}))], hangUpAfterText],
  ])("include a stream that %s", async (_, script, read) => {
    const { initiative, run } = await start();
    respond = () => script("word ".repeat(400));
    await read(await send(run));
    const charge = await until(async () => (await initiative.events()).find(({ type }) => type === "agent:charged"));
    expect(charge.payload.estimated).toBe(true);
    // 2,000 characters at two a token, and a few tokens of prompt.
    expect(charge.payload.costUsd).toBeCloseTo(0.01, 3);
  });
});

test("thinking whose history has changed is dropped, and the conversation goes on", async () => {
  const { run } = await start();
  respond = () => [fake.thinking("Hmm."), "Done."];
  const user = (content) => ({ role: "user", content });
  const thinking = { type: "adaptive", display: "summarized" };
  const { content } = JSON.parse((await call(run, { stream: false, thinking, messages: [user("A secret.")] })).text);
  for (const opening of ["A secret.", "A ***."]) {
    const messages = [user(opening), { role: "assistant", content }, user("More.")];
    expect((await call(run, { thinking, messages })).status).toBe(200);
  }
  expect(model.requests.slice(1).map(({ status, body }) => [status, body.thinking])).toEqual([
    [200, thinking],
    [400, thinking],
    [200, { ...thinking, block_binding: { prefix_mismatch_behavior: "drop_block" } }],
  ]);
});

test("a large call waits until another has its answer, and a small one does not", async () => {
  const { run } = await start();
  const large = { metadata: { user_id: "x".repeat(12_500_000) } };
  const { promise: answer, resolve } = Promise.withResolvers();
  respond = fake.inOrder(() => answer, "Small.", "Second.");
  const first = call(run, large);
  await until(() => model.requests[0]?.body);
  expect(await call(run, large)).toMatchObject({ status: 429, wait: true });
  expect((await call(run)).text).toContain("Small.");
  resolve("First.");
  expect((await first).text).toContain("First.");
  expect((await call(run, large)).text).toContain("Second.");
});

describe("a budget", () => {
  /** Calls until the gateway holds the run. */
  async function spendAll(run) {
    await until(async () => {
      const { held, wait, status, text } = await call(run);
      if (!held && !wait) expect(status, text).toBe(200);
      return held;
    });
    await run.end({ kind: "stopped" });
  }
  const useAllTokens = ({ body }) => fake.reply("More.", { usage: { output_tokens: body.max_tokens } });

  test("is not passed by parallel calls, is nearly all used, asks, and resumes when raised", async () => {
    const { runner, initiative, run } = await start({
      tasks: ["a", "b", "c", "d"].map((key) => agentTask(key)),
      budgetUsd: 0.55,
    });
    respond = useAllTokens;
    await Promise.all([run, await runner.next(), await runner.next(), await runner.next()].map(spendAll));
    await initiative.item("budget");
    expect(await initiative.inbox()).toMatchObject([{ options: ["raise to $2"] }]);
    const billed = model.requests.reduce(
      (sum, { usage }) => sum + (usage.input_tokens + usage.output_tokens * 10) / 1e6,
      0,
    );
    await spent(initiative, billed);
    expect(billed).toBeLessThanOrEqual(0.55);
    expect(billed).toBeGreaterThan(0.53);
    expect(await initiative.why("a")).toMatchObject([{ kind: "model" }]);

    await expect(initiative.respond("budget", "0.10")).rejects.toThrow("above the present $0.55");
    await initiative.respond("budget", "$3");
    expect((await call(await runner.next())).status).toBe(200);
    expect((await initiative.task("a")).attempts).toBe(0);
  });

  test("for the month is shared by the workspace's initiatives", async () => {
    const { runner, initiative, run } = await start();
    const other = await createInitiative(api, (await initiative.read()).projectId, { tasks: [agentTask("b")] });
    const monthlyBudgetUsd = (await api.call("GET /workspace")).spentThisMonthUsd + 0.25;
    await api.call("PATCH /workspace", { body: { monthlyBudgetUsd } });
    respond = useAllTokens;
    await Promise.all([run, await runner.next()].map(spendAll));
    const { spentThisMonthUsd } = await api.call("GET /workspace");
    expect(monthlyBudgetUsd - spentThisMonthUsd).toSatisfy((left) => left >= 0 && left < 0.02);
    expect((await other.item("budget")).title).toContain("monthly budget");
    await api.call("PATCH /workspace", { body: { monthlyBudgetUsd: monthlyBudgetUsd + 5 } });
    expect([(await runner.next()).key, (await runner.next()).key].sort()).toEqual(["a", "b"]);
  });

  test("refuses a model without a price, and what the gateway cannot bound", async () => {
    const { initiative, run } = await start();
    expect(await call(run, { tools: [{ type: "web_search_20250305", name: "web_search" }] })).toMatchObject({
      status: 400,
      text: expect.stringContaining("cannot bound"),
    });
    expect(await call(run, { model: "claude-unknown" })).toMatchObject({ held: true });
    expect((await initiative.item("budget")).body).toContain('"claude-unknown" has no price');
    expect(model.requests).toEqual([]);
  });
});

describe("accounts", () => {
  const states = async () => (await api.all("GET /accounts")).map(({ status, problem }) => [status, problem]);

  test.each([
    ["a rate limit", () => fake.rateLimited(600), ["exhausted", "rate_limited"], 0],
    ["a bad key", fake.badKey, ["invalid", "bad_key"], 1],
    ["empty credit", fake.emptyCredit, ["exhausted", "no_credit"], 1],
    ["a spend limit", fake.spendLimitReached, ["exhausted", "no_credit"], 1],
    ["a contract's limit", fake.contractLimitReached, ["exhausted", "no_credit"], 1],
    ["a limit of its own", fake.ownLimitReached, ["exhausted", "no_credit"], 1],
    ["a failed payment", fake.billingFailed, ["exhausted", "no_credit"], 1],
    ["a hold on the organization", fake.organizationOnHold, ["invalid", "refused"], 1],
  ])("after %s, the next takes over", async (_, failure, state, notices) => {
    const { initiative, run } = await start({ keys: KEYS });
    respond = ({ key }) => (key === KEYS[0] ? failure() : "Done.");
    expect([(await call(run)).status, (await call(run)).status]).toEqual([200, 200]);
    expect(model.requests.map(({ key }) => key)).toEqual([KEYS[0], KEYS[1], KEYS[1]]);
    expect(await states()).toEqual([state, ["active", null]]);
    await until(async () => (await initiative.events()).some(({ type }) => type === "account:switched"));
    expect(await initiative.inbox()).toHaveLength(notices);
  });

  test("an error that repeats a run's words, or is endless, says nothing about an account", async () => {
    const { run } = await start({ keys: KEYS });
    const words = fake.emptyCredit().error.message;
    expect(await call(run, { [words]: 1 })).toMatchObject({ status: 400, text: expect.stringContaining(`"${words}`) });
    respond = () => fake.httpError(400, `Unknown tool "spend limit" in ${words}`);
    expect((await call(run, { metadata: { user_id: words } })).status).toBe(400);
    respond = () => fake.httpError(400, "long ".repeat(200_000));
    expect(await call(run)).toMatchObject({ status: 400, text: expect.stringContaining("too long to read") });
    expect(await states()).toEqual(KEYS.map(() => ["active", null]));
  });

  test("an empty balance is recognised inside a proxy's own error", async () => {
    const { run } = await start({ keys: KEYS });
    respond = fake.inOrder(
      fake.httpError(400, `ProxyError: upstream said: ${fake.emptyCredit().error.message}`),
      "Done.",
    );
    expect((await call(run)).text).toContain("Done.");
    expect((await states())[0]).toEqual(["exhausted", "no_credit"]);
  });

  test("a short rate limit is waited out in the run, and the account comes back", async () => {
    const { run } = await start();
    respond = fake.inOrder(fake.rateLimited(1), "Done.");
    expect(await call(run)).toMatchObject({ status: 429, wait: true });
    await until(async () => (await call(run)).status === 200);
    expect([model.requests.length, await states()]).toEqual([2, [["active", null]]]);
  });

  test("with none left, agents wait without using attempts while commands go on", async () => {
    const { runner, initiative, run } = await start({ tasks: [agentTask("a"), commandTask("b")], maxParallel: 1 });
    respond = ({ key }) => (key === KEYS[0] ? fake.rateLimited(3600) : "Done.");
    expect((await call(run)).held).toBe(true);
    await run.end({ kind: "failed", reason: "model", message: "A harness that does not know the hold header." });
    const command = await runner.next();
    expect([command.key, (await call(command)).status]).toEqual(["b", 403]);
    expect((await initiative.why("a"))[0].message).toContain("rate-limited until");
    expect(await initiative.item("account")).toMatchObject({ type: "info", title: "Every account is rate-limited" });
    await command.end({ kind: "blocked", reason: "Out of the way." });
    await addAccount("Fresh", KEYS[1]);
    expect((await call(await runner.next())).status).toBe(200);
    expect((await initiative.task("a")).attempts).toBe(0);
  });

  test.each([
    ["empty credit", fake.emptyCredit, "out of credit"],
    ["a hold", fake.organizationOnHold, "This organization is on hold."],
  ])("%s on the last one asks a person, who can retry it", async (_, failure, words) => {
    const { runner, initiative, run } = await start();
    respond = fake.inOrder(failure(), "Done.");
    await call(run);
    await run.end({ kind: "stopped" });
    expect((await initiative.item("account")).body).toContain(words);
    await initiative.respond("account", "retry");
    expect((await call(await runner.next())).status).toBe(200);
  });

  test("an overload is no account's fault, costs nothing, and is waited out when it lasts", async () => {
    const { initiative, run } = await start({ keys: KEYS });
    respond = fake.overloaded;
    const statuses = [];
    for (let attempt = 0; attempt < 6; attempt++) statuses.push((await call(run)).status);
    expect(statuses).toEqual([529, 529, 529, 529, 529, 402]);
    await initiative.item("account");
    expect(await initiative.read()).toMatchObject({
      spentUsd: 0,
      modelHold: { reason: "overloaded", until: expect.any(String) },
    });
    expect(await states()).toEqual([
      ["active", null],
      ["active", null],
    ]);
  });
});

test("through the git gateway an agent only reads, and an integration moves only the initiative's branch", async () => {
  const { runner, repository, initiative, run } = await start();
  const clone = openRepository(temporaryFolder());
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null", GIT_TERMINAL_PROMPT: "0" };
  const remote = ({ token }) => `${server.url.replace("//", `//run:${token}@`)}/run/git`;
  const git = (...args) => promisify(execFile)("git", args, { cwd: clone.path, env });
  await git("clone", remote(run), ".");
  const commit = clone.commit({ "a.txt": "a" });
  const branch = `HEAD:refs/heads/${initiative.branch}`;
  await expect(git("push", remote(run), branch)).rejects.toThrow("Only an integration run may push");
  expect((await run.request("/git/git-receive-pack", { method: "POST", body: "0000" })).status).toBe(403);

  await run.finish();
  const merge = await runner.next();
  for (const refs of [
    ["HEAD:refs/heads/main"],
    ["HEAD:refs/tags/v1"],
    [branch, "HEAD:refs/heads/other"],
    [`${branch}-2`],
  ]) {
    await expect(git("push", remote(merge), ...refs), refs.join(" ")).rejects.toThrow("403");
  }
  await git("push", remote(merge), branch);
  await expect(git("push", remote(merge), `:refs/heads/${initiative.branch}`)).rejects.toThrow("403");
  expect(repository.git("for-each-ref", "--format=%(refname)").split("\n")).toEqual([
    `refs/heads/${initiative.branch}`,
    "refs/heads/main",
  ]);
  expect(repository.tip(initiative.branch)).toBe(commit);
  await merge.land();
  await expect(git("fetch", remote(merge))).rejects.toThrow("Authentication failed");
});
