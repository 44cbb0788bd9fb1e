/** A verify command that changes tracked files has not checked the commit, unless the change is a harmless habit. */
import { expect, test } from "vitest";
import { BRANCH, createBench } from "../../git-support.js";

const FIX = "sed -i s/bad/good/ notes && ! grep -q bad notes";
const STAMP = "date +%s%N > stamp";
const files = { notes: "fine\n", stamp: "never\n", schema: "a\n", generated: "a\n", "old.test": "" };
const withVerify = (verifyCommand, more) => createBench({ files: { ...files, ...more }, project: { verifyCommand } });

test.each([
  ["fixes the task's file", FIX, "echo bad >> notes", "notes"],
  ["fixes it and writes a timestamp", `${STAMP}; ${FIX}`, "echo bad >> notes", "notes"],
  ["regenerates a file that the task left stale", "cp schema generated", "echo b >> schema", "generated"],
  ["regenerates it under a timestamp", "{ date +%N; cat schema; } > generated", "echo b >> schema", "generated"],
  ["deletes a file", "[ ! -e b ] || rm -f old.test", "touch b", "old.test"],
  ["makes a file executable", "[ ! -e run ] || chmod +x run", "touch run", "run"],
])("work is sent back, with the file named, when verify %s", async (_, verify, command, file) => {
  const bench = await withVerify(verify);
  const run = await bench.merge(await bench.candidate("good", "touch a"), await bench.candidate("culprit", command));

  expect(run.landed).toEqual(["good"]);
  expect(run.rejected).toMatchObject([{ taskId: "culprit", log: expect.stringContaining(`files: ${file}.`) }]);
});

test("a file that needed a repair before lets other work merge, but hides no new repair", async () => {
  const bench = await withVerify(FIX, { notes: "bad\n" });
  expect((await bench.merge(await bench.candidate("a", "touch a"))).landed).toEqual(["a"]);
  expect((await bench.merge(await bench.candidate("b", "echo bad too >> notes"))).landed).toEqual([]);
});

test.each([
  ["the time", STAMP],
  ["the day", "date +%F > stamp"],
  ["the commit", "git rev-parse HEAD > stamp"],
  ["a log", "echo ran >> stamp"],
])("a verify command that writes %s keeps merging, and soon at no extra cost", async (_, verify) => {
  const bench = await withVerify(verify);
  const first = await bench.merge(await bench.candidate("a", "touch a"));
  const second = await bench.merge(await bench.candidate("b", "touch b; echo from my own run > stamp"));

  expect([first.landed, second.landed, second.verifications]).toEqual([["a"], ["b"], 1]);
  expect(second.reports).toMatchObject([{ verified: true }]);
  expect(bench.repository.read(BRANCH, "stamp")).toBe("from my own run\n");
});

test("a task may give the verify command its timestamp", async () => {
  const bench = await withVerify("[ ! -e check ] || sh check");
  const run = await bench.merge(await bench.candidate("a", "echo 'date +%s > stamp' > check"));
  expect(run.landed).toEqual(["a"]);
});

test("a person's commit that needs a repair does not land", async () => {
  const bench = await withVerify(FIX);
  bench.known.knownHeadSha = bench.repository.commitOn(BRANCH, { notes: "bad\n" });
  const { outcome } = await bench.integrate("land");

  expect(outcome).toMatchObject({ kind: "refused", message: expect.stringContaining("files: notes.") });
  expect(bench.repository.read("main", "notes")).toBe("fine\n");
});
