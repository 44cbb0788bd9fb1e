import { expect, test } from "vitest";
import { MAX_ARTIFACT_BYTES, MAX_EXCERPT_CHARS } from "../../../core/limits.ts";
import { createBench } from "../git-support.js";

async function expectKept(bench, run) {
  expect(run.reports).toMatchObject([{ type: "checkpoint", entries: [], turns: 0 }]);
  expect(await (await bench.open({ work: run.reports[0].work })).sh("cat half")).toBe("done");
}

test("a command's result has its work, its diff and, if asked, a run of the verify command", async () => {
  const bench = await createBench({ project: { verifyCommand: "cat a" } });
  const run = await bench.command("echo made > a; echo 1; echo 2 > /dev/stderr; cat; echo 3", { verifyResult: true });

  expect(run.output).toBe("1\n2\n3\nmade\n");
  expect(run.outcome).toMatchObject({ kind: "result", filesChanged: ["a"], verify: { passed: true } });
  expect(bench.diff(run.outcome.diff).a).toMatchObject({ status: "added", additions: 1 });
});

test("a command that changes nothing has no work", async () => {
  const { outcome } = await (await createBench()).command("touch README.md");
  expect(outcome).toMatchObject({ kind: "result", work: null, diff: null, filesChanged: [] });
});

test("a failed command gives its log's tail, with secrets masked, and keeps its work", async () => {
  const bench = await createBench({ project: { secrets: { KEY: "made-up-key" } } });
  const run = await bench.command('echo done > half; echo "no luck with $KEY"; exit 4');

  expect(run.outcome).toEqual({
    kind: "failed",
    reason: "command",
    message: expect.stringMatching(/code 4.\nno luck with \*\*\*$/),
  });
  await expectKept(bench, run);
});

test("a stopped command keeps its work", async () => {
  const bench = await createBench();
  const onOutput = (entry, run) => entry.type === "output" && run.stop();
  const run = await bench.command("echo done > half; echo waiting; sleep 600", { onOutput });

  expect(run.outcome).toEqual({ kind: "stopped" });
  await expectKept(bench, run);
});

test("a command over the time limit fails as a timeout", async () => {
  const bench = await createBench({ project: { taskTimeoutMs: 100 } });
  expect((await bench.command("sleep 600")).outcome).toMatchObject({ kind: "failed", reason: "timeout" });
});

test("a command that is killed has crashed, which costs no attempt", async () => {
  expect((await (await createBench()).command("kill -9 $$")).outcome).toMatchObject({ kind: "crashed" });
});

test("200,000 lines and a 3 MB line go out in small pieces, each after the last was taken", async () => {
  const seen = { chars: 0, longest: 0, open: 0, mostOpen: 0 };
  const onOutput = async ({ type, text }) => {
    if (type !== "output") return;
    seen.chars += text.length;
    seen.longest = Math.max(seen.longest, text.length);
    seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
    await new Promise(setImmediate);
    seen.open--;
  };
  const command = "yes é | head -n 200000; head -c 3000000 /dev/zero | tr '\\0' x; printf end; false";
  const { outcome } = await (await createBench()).command(command, { onOutput });

  expect(seen).toMatchObject({ chars: 3_400_003, mostOpen: 1 });
  expect(seen.longest).toBeLessThanOrEqual(256 * 1024);
  expect(outcome.message).toMatch(/xxxend$/);
  expect(outcome.message.length).toBeLessThanOrEqual(MAX_EXCERPT_CHARS);
});

test("work over the size limit fails with the limit named", async () => {
  const { outcome } = await (await createBench()).command(`head -c ${MAX_ARTIFACT_BYTES + 1} /dev/urandom > big`);
  expect(outcome).toEqual({ kind: "failed", reason: "too_large", message: expect.stringMatching(/big.*100 MB/s) });
});
