import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { errorForStatus, request, TransientError, withRetries } from "../../../runner/git/http.ts";

const waits = vi.hoisted(() => []);
vi.mock("node:timers/promises", () => ({ setTimeout: async (delayMs) => void waits.push(delayMs) }));
const notes = [];
beforeEach(() => {
  waits.length = 0;
  notes.length = 0;
});

const { signal } = new AbortController();
const waiter = { signal, note: async (text) => notes.push(text) };
const waitedMs = () => waits.reduce((sum, delayMs) => sum + delayMs, 0);

/** Throws what `faultAt` gives for the time waited so far, until it gives nothing. */
const transfer = (faultAt) =>
  withRetries("No transfer", waiter, async () => {
    const fault = faultAt(waitedMs());
    if (fault) throw fault;
  });

test("an outage is told of once, and waited for with ever fewer requests, for two minutes", async () => {
  await expect(transfer(() => errorForStatus(503, "Down. Try again in 1 s."))).rejects.toThrow("No transfer: Down.");
  expect([waitedMs(), waits.length < 15]).toEqual([120_000, true]);
  expect(notes).toEqual(["No transfer: Down. Try again in 1 s. Waiting."]);
});

test("a wait is as long as the gateway's words or another host's header ask", async () => {
  await transfer((ms) => ms === 0 && new TransientError("Too many requests. Try again in 90 s."));
  const answers = [new Response("Slow down", { status: 429, headers: { "retry-after": "7" } }), new Response()];
  vi.stubGlobal("fetch", async () => answers.shift());
  onTestFinished(() => vi.unstubAllGlobals());
  await withRetries("No transfer", waiter, () => request("http://127.0.0.1/", { signal }, async () => {}));
  expect(waits).toEqual([90_000, 7000]);
});

test("a longer limit ends the run only after ten minutes, and a broken connection after seconds", async () => {
  await expect(transfer(() => errorForStatus(503, "Try again in 3000 s."))).rejects.toThrow("No transfer: Try again");
  expect(waits.splice(0)).toEqual([600_000]);
  await expect(transfer(() => new TransientError("Reset"))).rejects.toThrow("No transfer: Reset");
  expect(waitedMs()).toBe(3000);
});
