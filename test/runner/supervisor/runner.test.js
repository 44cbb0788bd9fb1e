import { chmodSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { startRunner } from "../../../runner/supervisor/runner.ts";
import { processesWith, startRig, until } from "../runner-rig.js";

let rig;
beforeEach(async () => {
  rig = await startRig();
});
afterEach(() => rig.close());

const runFolders = () => readdirSync(join(rig.options.directory, "runs"));
const elsewhere = (changes) => startRunner({ ...rig.options, directory: join(rig.root, "other"), ...changes });

/** A command that runs until it is ended, once it has shown that it started. */
async function startEndless(settings) {
  const marker = `sleep 600.${process.hrtime.bigint()}`;
  const run = rig.command(`echo started; ${marker}`, settings);
  await until(() => expect(run.output().some((entry) => /^started$/m.test(entry.text))).toBe(true));
  return { run, marker };
}

test("an offer is run once, reported, logged under its id and cleaned up", async () => {
  const run = rig.command("echo hello > hello.txt");
  rig.peer.offer(run);
  expect(await run.ended).toMatchObject({ kind: "result", filesChanged: ["hello.txt"] });
  await until(() => expect(runFolders()).toEqual([]));
  expect(run.specReads).toBe(1);
  expect(rig.logs).toContainEqual(expect.objectContaining({ message: "Run ended", runId: run.id, outcome: "result" }));
  expect(JSON.stringify(rig.logs)).not.toContain(run.token);
});

test("a wrong token, a server that is down and a folder in use are each named", async () => {
  await expect(elsewhere({ token: "wrong" })).rejects.toThrow(/refused the token/);
  await expect(startRunner(rig.options)).rejects.toThrow(/Another runner is using/);
  await rig.peer.close();
  await expect(elsewhere()).rejects.toThrow(/Could not connect to the server at http:\S+ connect ECONNREFUSED/);
});

test("a restart keeps the runner's id, changes its boot id and clears old runs", async () => {
  await rig.runner.stop();
  const left = join(rig.options.directory, "runs", "run-old", "cache");
  mkdirSync(left, { recursive: true });
  writeFileSync(join(left, "file"), "");
  chmodSync(left, 0o500);
  rig.runner = await startRunner(rig.options);
  const [first, second] = rig.peer.hellos;
  expect(second.runnerId).toBe(first.runnerId);
  expect(second.bootId).not.toBe(first.bootId);
  expect(runFolders()).toEqual([]);
});

test("a run outlives the server's restart, and hears of a stop that it missed", async () => {
  const { run, marker } = await startEndless({ heartbeatMs: 600_000 });
  await rig.peer.close();
  run.stop = true;
  await rig.peer.reopen();
  expect(await run.ended).toEqual({ kind: "stopped" });
  expect(rig.peer.hellos[1]).toEqual(rig.peer.hellos[0]);
  expect(processesWith(marker)).toEqual([]);
});

test("heartbeats keep coming, and a run whose lease is over is dropped with its processes", async () => {
  const { run, marker } = await startEndless({ heartbeatMs: 20 });
  await until(() => expect(run.heartbeats).toBeGreaterThan(3));
  rig.peer.revoke(run);
  await until(() => expect(runFolders()).toEqual([]));
  expect(processesWith(marker)).toEqual([]);
  expect(run.reports.map((report) => report.type)).not.toContain("ended");
});

test("a revoked runner token stops the runs and rejects done", async () => {
  const { run } = await startEndless();
  rig.peer.runnerToken = "another";
  rig.peer.cutSockets();
  await expect(rig.runner.done).rejects.toThrow(/refused the token/);
  expect(await run.ended).toEqual({ kind: "stopped" });
});

test("stop ends the runs even when the server is gone", async () => {
  const { marker } = await startEndless();
  await rig.peer.close();
  await rig.runner.stop();
  await rig.runner.done;
  expect(processesWith(marker)).toEqual([]);
  expect(runFolders()).toEqual([]);
});

test("a kind of run that this release does not know ends as crashed", async () => {
  const run = rig.peer.lease({ heartbeatMs: 1000, initiative: {}, project: { secrets: {} }, job: { kind: "future" } });
  rig.peer.offer(run);
  expect(await run.ended).toEqual({ kind: "crashed", message: expect.stringMatching(/Update it/) });
});
