/** Model calls that hang, never end or outlive their server, made by the built-in agent under a real `cw serve`. */
import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import * as fake from "../support/fake-anthropic.js";
import { waitFor } from "../support/server.js";
import { bash, useRig } from "./reliability-rig.js";

const work = fake.byTurn(bash("echo done > done.txt"), "Done.");

async function startTask(rig, script) {
  const initiative = await rig.start(await rig.addProject(), [rig.task("a", script)]);
  onTestFinished(() => rig.api.call("DELETE /initiatives/{id}", { id: initiative.id }));
  return initiative;
}

describe("a single task whose model API", () => {
  const rig = useRig({ env: { CW_MODEL_SILENCE_SECONDS: "2" } });
  const forEver = fake.waitFor(new Promise(() => {}));

  test.each([
    ["is silent before its headers", fake.silence(), 2, "sent nothing"],
    ["stalls in the middle of a reply", ["Well", forEver], 2, "sent nothing"],
    ["sends only pings", fake.endlessPings(), 1, "little or no output"],
    ["trickles text for ever", fake.endlessText("a", 200), 1, "little or no output"],
  ])("%s reaches the inbox, costs little, and then completes", async (_, reply, calls, words) => {
    let failed = 0;
    let isBroken = true;
    const initiative = await startTask(rig, (request) => (isBroken && ++failed ? reply : work(request)));
    expect((await initiative.item("account")).body).toContain(words);
    expect(failed).toBe(calls);
    const { spentUsd, estimatedUsd } = await initiative.read();
    // The reservation of each call is about $0.75.
    expect(spentUsd).toSatisfy((usd) => (reply.raw ? usd === 0 : usd > 0 && usd < 0.05));
    expect(estimatedUsd).toBe(spentUsd);

    isBroken = false;
    await initiative.respond("account", "retry");
    expect(await initiative.reaches("a", "completed")).toMatchObject({ attempts: 0, estimatedUsd });
  });

  test("is silent once pays nothing for that call, and nobody is asked", async () => {
    const initiative = await startTask(rig, fake.inOrder(fake.silence(), work, work));
    expect(await initiative.reaches("a", "completed")).toMatchObject({ attempts: 0, estimatedUsd: 0 });
    expect((await initiative.events()).filter(({ type }) => type === "initiative:held")).toEqual([]);
  });

  test("thinks unseen for long is left to finish, while the inbox says that it is slow", async () => {
    const initiative = await startTask(rig, () => fake.endlessPings(fake.thinking("Hmm."), { inside: true }));
    expect((await initiative.item("notice")).title).toBe("A model call is taking long");
    expect((await initiative.item("account")).body).toContain("did not end a reply");
    expect((await initiative.inbox()).map(({ topic }) => topic)).toEqual(["account"]);
    expect((await initiative.read()).spentUsd).toBeLessThan(0.05);
  });
});

describe("a call in flight is settled from what was streamed", () => {
  const rig = useRig();
  const usage = { input_tokens: 5000, cache_read_input_tokens: 0, cache_creation_input_tokens: 0 };

  test.each(["SIGKILL", "SIGTERM"])("when the server gets %s", async (signal) => {
    const workspace = () => rig.api.call("GET /workspace");
    const before = await workspace();
    const { promise: streamed, resolve } = Promise.withResolvers();
    const unfinished = () => {
      resolve();
      return fake.reply(["word ".repeat(400), fake.waitFor(new Promise(() => {}))], { usage });
    };
    const initiative = await startTask(rig, fake.inOrder(unfinished, work, work));
    await streamed;
    // Progress is stored every second, and nothing outside the server shows that it has been.
    await delay(4000);
    await rig.server.kill(signal);
    await rig.server.restart();

    await initiative.reaches("a", "completed");
    // 5,000 tokens of prompt at $4 a million, and 2,000 characters at two a token and $20.
    const estimatedUsd = expect.closeTo(0.04, 9);
    const { spentUsd, agentId } = await waitFor(async () =>
      [await initiative.task("a")].find((task) => task.estimatedUsd),
    );
    expect(await initiative.read()).toMatchObject({ spentUsd, estimatedUsd });
    expect(await rig.api.call("GET /agents/{id}", { id: agentId })).toMatchObject({ spentUsd, estimatedUsd });
    expect(spentUsd).toSatisfy((usd) => usd > 0.04 && usd < 0.08);
    await expect
      .poll(async () => (await workspace()).estimatedThisMonthUsd - before.estimatedThisMonthUsd)
      .toEqual(estimatedUsd);
    expect((await rig.server.cw(["initiative", "get", initiative.id])).stdout).toContain("of $25.00 ($0.04 estimated)");
  });
});
