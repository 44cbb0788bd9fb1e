import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { MAX_ENTRY_CHARS, MAX_EXCERPT_CHARS } from "../../../core/limits.ts";
import { SecretMask } from "../../../runner/mask.ts";
import { HttpChannel } from "../../../runner/supervisor/channel/http-channel.ts";
import { OutputMasker } from "../../../runner/supervisor/channel/output-masker.ts";
import { RunClient, RunDroppedError } from "../../../runner/supervisor/channel/run-client.ts";
import { temporaryFolder } from "../../support/repository.js";
import { startPeer } from "../runner-peer.js";

const SECRET = 'hunter2-"quoted"/secret';
const checkpoint = { type: "checkpoint", entries: [], restart: false, consumed: [], turns: 1 };
const output = (text, block = "command") => ({ type: "output", block, text });
const patient = { timeout: 30_000 };

let peer;
let run;
let client;
let channel;
let onStop;
const shown = () =>
  run
    .output()
    .map((entry) => entry.text)
    .join("");

beforeEach(async () => {
  peer = await startPeer();
  run = peer.lease();
  client = new RunClient(peer.url, run.token);
  onStop = vi.fn();
  channel = new HttpChannel({ client, runId: run.id, secrets: [SECRET], onStop });
});
afterEach(async () => {
  client.drop("The test is over.");
  await peer.close();
});

describe("reports", () => {
  test("output goes out by itself, joined, and before a later report", async () => {
    await channel.write(output("one "));
    await channel.write(output("two\n"));
    await vi.waitFor(() => expect(run.output().map((entry) => entry.text)).toEqual(["one two\n"]), patient);
    await channel.write(output("three\n"));
    await channel.report(checkpoint);
    expect(run.reports.map((report) => report.type)).toEqual(["output", "checkpoint"]);
  });

  test("lost replies, 5xx answers and a restart lose nothing and duplicate nothing", async () => {
    const faults = ["drop-reply", 503, undefined, "drop-reply", undefined, 429, "drop-reply"];
    peer.interfere = () => faults.shift();
    for (const line of ["a\n", "b\n"]) {
      await channel.write(output(line));
      await channel.report(checkpoint);
    }
    await peer.close();
    await channel.write(output("c\n"));
    const ended = channel.end({ kind: "stopped" });
    await peer.reopen();
    await ended;
    expect(faults).toEqual([]);
    expect(shown()).toBe("a\nb\nc\n");
    expect(run.checkpoints()).toHaveLength(2);
  });

  test("a 401 ends every call, and later output is dropped quietly", async () => {
    peer.revoke(run);
    await expect(channel.report(checkpoint)).rejects.toThrow(RunDroppedError);
    await expect(channel.download("a/b")).rejects.toThrow("lease has ended");
    await channel.write(output("late"));
    expect(run.reports).toEqual([]);
  });

  test("a server that stays away is given up on", async () => {
    peer.interfere = () => 502;
    client.limitRetries(50);
    await expect(channel.report(checkpoint)).rejects.toThrow(/could not be reached.*502/);
  });

  test("a refused report stops the run, which ends as crashed whatever it says", async () => {
    peer.interfere = ({ bytes }) => (JSON.parse(bytes).report.type === "output" ? 422 : undefined);
    await channel.write(output("text\n"));
    await vi.waitFor(() => expect(onStop).toHaveBeenCalled(), patient);
    await channel.end({ kind: "stopped" });
    expect(await run.ended).toEqual({ kind: "crashed", message: expect.stringMatching(/422: Not this time/) });
  });

  test("a directive brings inputs and the request to stop", async () => {
    Object.assign(run, { stop: true, inputs: [{ id: "1", kind: "message", text: "Hello" }] });
    await channel.heartbeat();
    expect(channel.inputs()).toEqual(run.inputs);
    expect(onStop).toHaveBeenCalled();
  });

  test("an outcome is masked and cut to the contract's limits", async () => {
    const long = `${SECRET} ${"x".repeat(MAX_EXCERPT_CHARS)} ${SECRET}`;
    const files = Array.from({ length: 300 }, () => "p".repeat(2000));
    const result = { kind: "result", summary: long, work: null, diff: null, filesChanged: files, discarded: [] };
    await channel.end({ ...result, verify: { passed: false, log: long } });
    const outcome = await run.ended;
    expect(outcome.summary).toMatch(/^\*\*\* x+…$/);
    expect(outcome.verify.log).toMatch(/^…x+ \*\*\*$/);
    expect(outcome.filesChanged).toHaveLength(200);
  });
});

describe("artifacts", () => {
  test("bytes and files come back as they went, and one over the limit fails the task", async () => {
    const file = join(temporaryFolder(), "bundle");
    writeFileSync(file, Buffer.from([0, 255, 13]));
    const faults = [503];
    peer.interfere = () => faults.shift();
    expect([...(await channel.download(await channel.upload("a", { file })))]).toEqual([0, 255, 13]);
    expect([...(await channel.download(await channel.upload("b", Uint8Array.of(7))))]).toEqual([7]);

    truncateSync(file, 100_000_001);
    await expect(channel.upload("c", { file })).rejects.toMatchObject({ outcome: { reason: "too_large" } });
  });
});

describe("floods of output", () => {
  test("200,000 lines wait for the server and arrive whole", async () => {
    let written = 0;
    let received = 0;
    let mostWaiting = 0;
    peer.interfere = ({ bytes }) => {
      mostWaiting = Math.max(mostWaiting, written - received);
      for (const { text } of JSON.parse(bytes).report.entries ?? []) received += text.length;
    };
    const lines = Array.from({ length: 200_000 }, (_, index) => `line ${index}\n`);
    for (const line of lines) {
      written += line.length;
      await channel.write(output(line));
    }
    await channel.end({ kind: "stopped" });
    expect(shown() === lines.join("")).toBe(true);
    expect(mostWaiting).toBeLessThan(600_000);
  });

  test("one 3 MB line is split between characters", async () => {
    const line = `a${"🚣".repeat(750_000)}`;
    await channel.write(output(line));
    await channel.end({ kind: "stopped" });
    expect(run.output().every(({ text }) => text.length <= MAX_ENTRY_CHARS && text.isWellFormed())).toBe(true);
    expect(shown() === line).toBe(true);
  });

  test("past 50 MB there is one note, and then only the tail", async () => {
    const megabyte = `${"x".repeat(999_999)}\n`;
    for (let count = 0; count < 70; count++) await channel.write(output(megabyte));
    await channel.write(output("the last line\n"));
    await channel.end({ kind: "stopped" });
    expect(run.output().filter((entry) => entry.type === "note")).toHaveLength(1);
    expect(shown().length).toBeLessThan(50_500_000);
    expect(run.output().at(-1).text).toMatch(/the last line\n$/);
  });
});

describe("masking", () => {
  test("holds across batches and between two streams, and covers the run's token", async () => {
    await channel.write(output(`key=${SECRET.slice(0, 9)}`, "out"));
    await channel.write(output("noise\n", "err"));
    await vi.waitFor(() => expect(shown()).toBe("key=noise\n"), patient);
    await channel.write(output(`${SECRET.slice(9)} ${run.token} hunt`, "out"));
    await channel.end({ kind: "stopped" });
    expect(shown()).toBe("key=noise\n*** *** hunt");
  });

  test("knows a secret in JSON, in a URL, in base64 and by one of its lines", () => {
    const mask = new SecretMask([SECRET, "-----BEGIN-----\nabcdefghijklmnopqrstuvwxyz\n-----END-----"]);
    expect(mask.apply(JSON.stringify({ a: SECRET }))).toBe('{"a":"***"}');
    expect(mask.apply(`?a=${encodeURIComponent(SECRET)}`)).toBe("?a=***");
    expect(mask.apply(btoa(`${SECRET}\n`))).toMatch(/^\*\*\*.{0,4}$/);
    expect(mask.apply("2: abcdefghijklmnopqrstuvwxyz\r\n")).toBe("2: ***\r\n");
  });

  test("however the text is cut, no secret shows and other text is untouched", () => {
    const word = (minLength, maxLength) => fc.string({ unit: fc.constantFrom("a", "b"), minLength, maxLength });
    const property = fc.property(
      fc.array(word(3, 6), { minLength: 1, maxLength: 3 }),
      fc.array(word(0, 5), { maxLength: 10 }),
      (secrets, chunks) => {
        const masker = new OutputMasker(new SecretMask(secrets));
        const pieces = [...chunks.flatMap((chunk) => masker.take(output(chunk))), ...masker.finish()];
        const text = pieces.map((piece) => piece.text).join("");
        for (const secret of secrets) expect(text).not.toContain(secret);
        if (!secrets.some((secret) => chunks.join("").includes(secret))) expect(text).toBe(chunks.join(""));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
