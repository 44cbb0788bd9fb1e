/** Both gateways of a real `cw serve`, called as a run would call them. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import * as fake from "../support/fake-anthropic.js";
import { agentTask, commandTask, createInitiative } from "../support/initiatives.js";
import { openRepository, temporaryFolder } from "../support/repository.js";
import { until } from "../support/scripted-runner.js";
import { call, KEYS, send, spent, useGateways } from "./gateway-rig.js";

const SPANNING = { key: "made-up-spanning", workspaces: ["wrkspc_one", "wrkspc_two"] };
const rig = useGateways({
  moreKeys: [
    SPANNING,
    { key: "made-up-bearer", onlyIn: "authorization" },
    { key: "made-up-header", onlyIn: "x-api-key" },
    { key: "made-up-us", geo: "us" },
  ],
});
const { start, addAccount } = rig;

describe("the model gateway's charges", () => {
  test.each([true, false])("come from all four counters at the configured prices (stream: %s)", async (stream) => {
    const { initiative, run } = await start();
    const before = (await rig.api.call("GET /workspace")).spentThisMonthUsd;
    rig.respond = () =>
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
    expect(await rig.api.call("GET /agents/{id}", run.job.agent)).toMatchObject({
      usage: { inputTokens: 1000, outputTokens: 200, cacheReadTokens: 400, cacheWriteTokens: 80 },
      spentUsd: expect.closeTo(cost, 9),
    });
    await until(async () => Math.abs((await rig.api.call("GET /workspace")).spentThisMonthUsd - before - cost) < 1e-9);
    expect(rig.model.requests[0].key).toBe(KEYS[0]);
    expect(JSON.stringify(rig.model.requests[0].headers)).not.toContain(run.token);
  });

  test.each([
    ["claude-sonnet-5-5", 0.003 * 1.1],
    ["claude-opus-4-6", 0.01 * 1.1],
    ["claude-haiku-4-5", 0.002],
  ])("for %s follow the workspace's US-only inference", async (model, cost) => {
    const { initiative, run } = await start({ keys: ["made-up-us"] });
    rig.respond = () => fake.reply("Done.", { usage: { input_tokens: 1000, output_tokens: 200 } });
    // The built-in agent asks every model for these, and Haiku 4.5 refuses both.
    const asked = { model, thinking: { type: "adaptive" }, output_config: { effort: "high" } };
    expect((await call(run, asked)).text).toContain("Done.");
    await spent(initiative, cost);
  });

  test("for a model outside our table come from the price library", async () => {
    const { initiative, run } = await start();
    rig.respond = () => fake.reply("Done.", { usage: { input_tokens: 1000, output_tokens: 200 } });
    expect((await call(run, { model: "claude-opus-4-1" })).text).toContain("Done.");
    await spent(initiative, 0.03);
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
    rig.respond = () => script("word ".repeat(400));
    await read(await send(run));
    const charge = await until(async () => (await initiative.events()).find(({ type }) => type === "agent:charged"));
    expect(charge.payload.estimated).toBe(true);
    // 2,000 characters at two a token, and a few tokens of prompt.
    expect(charge.payload.costUsd).toBeCloseTo(0.01, 3);
  });
});

test("thinking whose history has changed is dropped, and the conversation goes on", async () => {
  const { run } = await start();
  rig.respond = () => [fake.thinking("Hmm."), "Done."];
  const user = (content) => ({ role: "user", content });
  const thinking = { type: "adaptive", display: "summarized" };
  const { content } = JSON.parse((await call(run, { stream: false, thinking, messages: [user("A secret.")] })).text);
  for (const opening of ["A secret.", "A ***."]) {
    const messages = [user(opening), { role: "assistant", content }, user("More.")];
    expect((await call(run, { thinking, messages })).status).toBe(200);
  }
  expect(rig.model.requests.slice(1).map(({ status, body }) => [status, body.thinking])).toEqual([
    [200, thinking],
    [400, thinking],
    [200, { ...thinking, block_binding: { prefix_mismatch_behavior: "drop_block" } }],
  ]);
});

test("a large call waits until another has its answer, and a small one does not", async () => {
  const { run } = await start();
  const large = { metadata: { user_id: "x".repeat(12_500_000) } };
  const { promise: answer, resolve } = Promise.withResolvers();
  rig.respond = fake.inOrder(() => answer, "Small.", "Second.");
  const first = call(run, large);
  await until(() => rig.model.requests[0]?.body);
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
    rig.respond = useAllTokens;
    await Promise.all([run, await runner.next(), await runner.next(), await runner.next()].map(spendAll));
    await initiative.item("budget");
    expect(await initiative.inbox()).toMatchObject([{ options: ["raise to $2"] }]);
    const billed = rig.model.requests.reduce(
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

  test("is not passed when every call is US-only", async () => {
    const { initiative, run } = await start({ keys: ["made-up-us"], budgetUsd: 0.15 });
    rig.respond = useAllTokens;
    await spendAll(run);
    const billed = rig.model.requests.reduce(
      (sum, { usage }) => sum + (1.1 * (usage.input_tokens + usage.output_tokens * 10)) / 1e6,
      0,
    );
    expect(billed).toSatisfy((usd) => usd > 0.13 && usd <= 0.15);
    await spent(initiative, billed);
  });

  test("for the month is shared by the workspace's initiatives", async () => {
    const { runner, initiative, run } = await start();
    const other = await createInitiative(rig.api, (await initiative.read()).projectId, { tasks: [agentTask("b")] });
    const monthlyBudgetUsd = (await rig.api.call("GET /workspace")).spentThisMonthUsd + 0.25;
    await rig.api.call("PATCH /workspace", { body: { monthlyBudgetUsd } });
    rig.respond = useAllTokens;
    await Promise.all([run, await runner.next()].map(spendAll));
    const { spentThisMonthUsd } = await rig.api.call("GET /workspace");
    expect(monthlyBudgetUsd - spentThisMonthUsd).toSatisfy((left) => left >= 0 && left < 0.02);
    expect((await other.item("budget")).title).toContain("monthly budget");
    await rig.api.call("PATCH /workspace", { body: { monthlyBudgetUsd: monthlyBudgetUsd + 5 } });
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
    expect(rig.model.requests).toEqual([]);
  });
});

describe("accounts", () => {
  const states = async () => (await rig.api.all("GET /accounts")).map(({ status, problem }) => [status, problem]);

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
    rig.respond = ({ key }) => (key === KEYS[0] ? failure() : "Done.");
    expect([(await call(run)).status, (await call(run)).status]).toEqual([200, 200]);
    expect(rig.model.requests.map(({ key }) => key)).toEqual([KEYS[0], KEYS[1], KEYS[1]]);
    expect(await states()).toEqual([state, ["active", null]]);
    await until(async () => (await initiative.events()).some(({ type }) => type === "account:switched"));
    expect(await initiative.inbox()).toHaveLength(notices);
  });

  test.each([
    ["made-up-bearer", { authScheme: "bearer" }],
    ["made-up-header", {}],
    [SPANNING.key, { anthropicWorkspaceId: "wrkspc_two" }],
  ])("the key %s is sent as its account says: %j", async (key, fields) => {
    expect(await addAccount("Only", key, fields)).toMatchObject(fields);
    const { run } = await start({ keys: [] });
    rig.respond = () => "Done.";
    expect((await call(run)).text).toContain("Done.");
    const count = await run.request("/model/v1/messages/count_tokens", {
      method: "POST",
      headers: { "anthropic-version": "2026-10-21" },
      body: JSON.stringify({ model: "claude-sonnet-5-5", messages: [{ role: "user", content: "Go." }] }),
    });
    expect(count.status).toBe(200);
  });

  test.each([
    [undefined, "needs the id of one"],
    ["wrkspc_other", "cannot use the Anthropic workspace wrkspc_other"],
  ])("a key of several workspaces with the id %s asks a person, and goes on once it is set", async (given, words) => {
    const { id } = await addAccount("Wide", SPANNING.key, { anthropicWorkspaceId: given });
    const { runner, initiative, run } = await start({ keys: [] });
    rig.respond = () => "Done.";
    expect((await call(run, { system: "Send anthropic-workspace-id." })).held).toBe(true);
    await run.end({ kind: "stopped" });
    expect((await initiative.item("account")).body).toContain(words);
    expect(await states()).toEqual([["invalid", "bad_workspace"]]);
    expect(await rig.server.cw(["account", "update", id, "--anthropic-workspace", "wrkspc_one"])).toMatchObject({
      code: 0,
    });
    expect((await call(await runner.next())).text).toContain("Done.");
    expect((await initiative.task("a")).attempts).toBe(0);
  });

  test("a subscription's token and a workspace's name are refused, with the reason", async () => {
    await expect(addAccount("Plan", "sk-ant-oat01-made-up", { authScheme: "bearer" })).rejects.toThrow("subscription");
    await expect(addAccount("Named", KEYS[0], { anthropicWorkspaceId: "Default" })).rejects.toThrow("wrkspc_");
    expect(await states()).toEqual([]);
  });

  test("an error that repeats a run's words, or is endless, says nothing about an account", async () => {
    const { run } = await start({ keys: KEYS });
    const words = fake.emptyCredit().error.message;
    expect(await call(run, { [words]: 1 })).toMatchObject({ status: 400, text: expect.stringContaining(`"${words}`) });
    expect((await call(run, { "anthropic-workspace-id is required": 1 })).status).toBe(400);
    rig.respond = () => fake.httpError(400, `Unknown tool "spend limit" in ${words}`);
    expect((await call(run, { metadata: { user_id: words } })).status).toBe(400);
    rig.respond = () => fake.httpError(400, "long ".repeat(200_000));
    expect(await call(run)).toMatchObject({ status: 400, text: expect.stringContaining("too long to read") });
    expect(await states()).toEqual(KEYS.map(() => ["active", null]));
  });

  test("an empty balance is recognised inside a proxy's own error", async () => {
    const { run } = await start({ keys: KEYS });
    rig.respond = fake.inOrder(
      fake.httpError(400, `ProxyError: upstream said: ${fake.emptyCredit().error.message}`),
      "Done.",
    );
    expect((await call(run)).text).toContain("Done.");
    expect((await states())[0]).toEqual(["exhausted", "no_credit"]);
  });

  test("a short rate limit is waited out in the run, and the account comes back", async () => {
    const { run } = await start();
    rig.respond = fake.inOrder(fake.rateLimited(1), "Done.");
    expect(await call(run)).toMatchObject({ status: 429, wait: true });
    await until(async () => (await call(run)).status === 200);
    expect([rig.model.requests.length, await states()]).toEqual([2, [["active", null]]]);
  });

  test("with none left, agents wait without using attempts while commands go on", async () => {
    const { runner, initiative, run } = await start({ tasks: [agentTask("a"), commandTask("b")], maxParallel: 1 });
    rig.respond = ({ key }) => (key === KEYS[0] ? fake.rateLimited(3600) : "Done.");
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
    rig.respond = fake.inOrder(failure(), "Done.");
    await call(run);
    await run.end({ kind: "stopped" });
    expect((await initiative.item("account")).body).toContain(words);
    await initiative.respond("account", "retry");
    expect((await call(await runner.next())).status).toBe(200);
  });

  test("an overload is no account's fault, costs nothing, and is waited out when it lasts", async () => {
    const { initiative, run } = await start({ keys: KEYS });
    rig.respond = fake.overloaded;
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
  const remote = ({ token }) => `${rig.server.url.replace("//", `//run:${token}@`)}/run/git`;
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
