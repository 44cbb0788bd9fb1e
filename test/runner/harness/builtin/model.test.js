import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { HOLD_HEADER } from "../../../../core/contracts/runner.ts";
import { Model } from "../../../../runner/harness/builtin/model.ts";
import { Transcript } from "../../../../runner/harness/transcript.ts";
import {
  brokenStream,
  byTurn,
  errorEvent,
  httpError,
  inOrder,
  rateLimited,
  reply,
  startFakeAnthropic,
  thinking,
  toolCall,
  unfinishedStream,
  waitFor,
} from "../../../support/fake-anthropic.js";
import { startPeer } from "../../runner-peer.js";
import { lastWork, startRig, task, until } from "../../runner-rig.js";

const write = (file_path, content = "text") => toolCall("write", { file_path, content });
const read = (file_path) => toolCall("read", { file_path });
const atOnce = { "retry-after": "0" };
const model = { id: "claude-opus-5-5", contextTokens: 1_000_000, maxOutputTokens: 128_000 };
const wantsNotes = ({ lastText }) => /Write the notes/.test(lastText);

let rig;
beforeAll(async () => {
  const big = (letter) => `${letter.repeat(99)}\n`.repeat(400);
  const image = Buffer.from("\x89PNG\r\n\x1a\nbroken", "latin1");
  rig = await startRig({ "a.txt": big("a"), "b.txt": big("b"), "picture.png": image });
});
afterAll(() => rig.close());

describe("errors", () => {
  test.each([
    ["a rate limit", rateLimited(0)],
    ["an error after HTTP 200", errorEvent(write("partial.txt"))],
    ["a broken stream", brokenStream(write("partial.txt"))],
    ["a stream that ends early", unfinishedStream(write("partial.txt"))],
  ])("%s is retried, without the partial turn", async (_name, failure) => {
    const run = await rig.agent(inOrder(failure, "Done."));
    expect(await run.ended).toMatchObject({ kind: "result", work: null });
    expect(run.requests[1].body).toEqual(run.requests[0].body);
  });

  test("retries are bounded, but waits for the budget are not counted", async () => {
    const waits = Array(12).fill(httpError(429, "Wait.", { headers: { ...atOnce, "x-coxswain-wait": "1" } }));
    const run = await rig.agent(() => waits.pop() ?? httpError(529, "Overloaded", { headers: atOnce }));
    expect(await run.ended).toEqual({ kind: "crashed", message: expect.stringMatching(/9 times.*Overloaded/) });
    expect(run.requests).toHaveLength(12 + 9);
  });

  test("a hold stops the run with its work saved", async () => {
    const hold = httpError(402, "The budget is spent.", { headers: { [HOLD_HEADER]: "budget" } });
    const run = await rig.agent(byTurn(write("new.txt"), hold));
    expect(await run.ended).toEqual({ kind: "stopped" });
    expect(rig.fileIn(lastWork(run), "new.txt")).toBe("text");
  });

  test("any other refusal fails the task in the API's words", async () => {
    const run = await rig.agent(inOrder(), { job: { model: { ...model, id: "claude-none" } } });
    expect(await run.ended).toMatchObject({ reason: "model", message: expect.stringContaining("model: claude-none") });
    expect(run.requests).toHaveLength(1);
  });

  test("an image that the API cannot read becomes an error result", async () => {
    const run = await rig.agent(inOrder(read("picture.png"), httpError(400, "Could not process image"), "Done."));
    expect((await run.ended).kind).toBe("result");
    expect(run.requests[1].body.messages[2].content[0].content[0].type).toBe("image");
    expect(run.requests[2].toolResults).toMatchObject([
      { isError: true, text: expect.stringContaining("process image") },
    ]);
  });

  test("a server that is down is waited for, and a silent stream is given up", async () => {
    const respond = inOrder(["Half", waitFor(new Promise(() => {}))], "Whole.");
    const fake = await startFakeAnthropic({ keys: ["key"], respond });
    const peer = await startPeer({ model: () => ({ url: fake.url, headers: { authorization: "Bearer key" } }) });
    onTestFinished(() => Promise.all([peer.close(), fake.close()]));
    const written = [];
    const channel = { url: `${peer.url}/run`, token: peer.lease().token, write: (entry) => written.push(entry.text) };
    const transcript = new Transcript(channel, "run");
    const client = new Model({ channel, transcript, model, silenceMs: 1500, signal: new AbortController().signal });

    await peer.close();
    const message = client.reply({ messages: [{ role: "user", content: "Hello" }] });
    await until(() => expect(written).toEqual([expect.stringMatching(/out of reach/)]));
    await peer.reopen();
    expect((await message).content).toMatchObject([{ text: "Whole." }]);
    expect(written).toContain("Half");
  });
});

describe("stop reasons", () => {
  test("a call that the output limit cut is never run; those before it are", async () => {
    const steps = byTurn([write("whole.txt"), write("cut.txt", "x".repeat(1000))], "y".repeat(1000), "Done.");
    const run = await rig.agent(steps, { job: { model: { ...model, maxOutputTokens: 100 } } });
    expect(await run.ended).toMatchObject({ summary: "Done.", filesChanged: ["whole.txt"] });
    expect(run.requests[1].toolResults).toMatchObject([
      { isError: false },
      { text: expect.stringMatching(/^Not run/) },
    ]);
    expect(run.requests[2].lastText).toMatch(/cut off/);
  });

  test("a reply that is all thinking gets more room, then less effort, and is never sent again as it was", async () => {
    const endless = reply(thinking("Hmm."), { usage: { output_tokens: 1e6 } });
    const run = await rig.agent(inOrder(endless, write("new.txt"), endless, endless));
    expect(await run.ended).toMatchObject({ reason: "model", message: expect.stringContaining("on thinking") });
    expect(run.requests.map(({ body }) => [body.max_tokens, body.output_config?.effort])).toEqual([
      [32_000, undefined],
      [128_000, undefined],
      [128_000, undefined],
      [128_000, "low"],
    ]);
    expect(rig.fileIn(lastWork(run), "new.txt")).toBe("text");
  });

  test("a pause, an empty reply and a stop sequence each leave a conversation that the API takes", async () => {
    const steps = inOrder(
      reply("One moment.", { stopReason: "pause_turn" }),
      [thinking("Nothing to say."), ""],
      reply("Done.", { stopReason: "stop_sequence" }),
    );
    expect(await (await rig.agent(steps)).ended).toMatchObject({ kind: "result", summary: "Done." });
  });

  test("a second empty reply ends the work", async () => {
    const run = await rig.agent(inOrder([], []));
    expect(await run.ended).toMatchObject({ kind: "result", summary: expect.stringMatching(/without a summary/) });
  });

  test("a refusal fails the task, and its calls are not run", async () => {
    const stopDetails = { type: "refusal", category: "cyber", explanation: "Not this." };
    const run = await rig.agent(byTurn(reply(write("new.txt"), { stopReason: "refusal", stopDetails })));
    expect(await run.ended).toMatchObject({ reason: "refusal", message: expect.stringContaining("Not this.") });
    expect(lastWork(run)).toBeUndefined();
  });
});

describe("compaction", () => {
  /** Reads both big files, then finishes once it has been given its notes. */
  const reader =
    (second = read("b.txt")) =>
    (request) => {
      if (wantsNotes(request)) return "I have read both files.";
      if (request.prompt.includes("I have read both files.")) return [thinking("Fresh."), "Done."];
      return byTurn([thinking("First a."), read("a.txt")], second)(request);
    };

  test("comes before the window fills, keeps the briefing and messages, and can be resumed", async () => {
    const inputs = [{ id: "m1", kind: "message", text: "Mind the gap." }];
    const job = { inputs, model: { ...model, contextTokens: 30_000 } };
    const run = await rig.agent(reader(), { job, contextTokens: 30_000 });
    expect((await run.ended).summary).toBe("Done.");
    expect(run.requests.map((request) => request.status)).toEqual([200, 200, 200, 200]);
    expect(run.requests[2].usage.cache_read_input_tokens).toBeGreaterThan(10_000);
    expect(run.requests[3].body.messages).toHaveLength(1);
    for (const kept of [task.description, "Mind the gap."]) expect(run.requests[3].prompt).toContain(kept);
    expect(run.checkpoints().map((checkpoint) => checkpoint.restart)).toEqual([false, false, true, false]);

    const more = [{ id: "m2", kind: "message", text: "More." }];
    const resumed = await rig.agent(inOrder("Again."), { after: run, job: { inputs: more } });
    expect((await resumed.ended).summary).toBe("Again.");
  });

  test("comes long before a million tokens", async () => {
    const run = await rig.agent(reader(reply(read("b.txt"), { usage: { input_tokens: 170_000 } })));
    expect((await run.ended).summary).toBe("Done.");
    expect(run.requests.map(wantsNotes)).toEqual([false, false, true, false]);
  });

  test("rescues a conversation that has already overflowed", async () => {
    const run = await rig.agent(reader(), { contextTokens: 18_000 });
    expect((await run.ended).summary).toBe("Done.");
    expect(run.requests[2].rejection).toMatch(/prompt is too long/);
  });

  test("gets past an image that the API cannot read", async () => {
    const last = reply(read("picture.png"), { usage: { input_tokens: 170_000 } });
    const refusal = httpError(400, "Could not process image");
    const run = await rig.agent(inOrder(read("a.txt"), last, refusal, "The picture is broken.", "Done."));
    expect((await run.ended).summary).toBe("Done.");
    expect(run.requests.map(wantsNotes)).toEqual([false, false, true, true, false]);
  });

  test("follows a reply that filled the window", async () => {
    const run = await rig.agent(reader(write("cut.txt", "x".repeat(40_000))), { contextTokens: 18_000 });
    expect(await run.ended).toMatchObject({ summary: "Done.", work: null });
  });

  test("cannot help a briefing that does not fit", async () => {
    const run = await rig.agent(inOrder(), { contextTokens: 500 });
    expect(await run.ended).toMatchObject({ reason: "model", message: expect.stringMatching(/does not fit/) });
    expect(run.requests).toHaveLength(1);
  });
});
