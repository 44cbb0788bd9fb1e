import * as fc from "fast-check";
import { expect, test } from "vitest";
import { createBench, taskNamed } from "../git-support.js";

const random = (path, bytes) => `head -c ${bytes} /dev/urandom > ${path}`;
const LIST = "find . -name .git -prune -o -type f -print | sort | xargs sha1sum";
const storedBytes = (bench) => [...bench.artifacts.values()].reduce((sum, bytes) => sum + bytes.length, 0);

test("a checkpoint stores what changed, across runs too, and a line in a large new file costs a line", async () => {
  const bench = await createBench();
  let work = null;
  for (let run = 0; run < 3; run++) {
    const { clone, sh } = await bench.open({ work, rebase: run === 2 });
    if (run === 0) await sh(`${random("data", 1_000_000)}; head -c 150000 /dev/urandom | base64 > text`);
    for (let turn = 0; turn < 4; turn++) {
      await sh(`echo ${run} ${turn} >> text`);
      work = await clone.snapshot();
    }
  }
  expect(storedBytes(bench)).toBeLessThan(1_200_000);
});

test("work starts afresh once most of what it has stored is no longer in its files", async () => {
  const { clone, sh } = await (await createBench()).open();
  await sh(`touch small; ${random("scratch", 1_000_000)}`);
  await clone.snapshot();
  await sh("rm scratch");

  const { parts } = await clone.snapshot();
  expect(parts.map(({ bytes }) => bytes < 1000)).toEqual([true]);
});

test("a server that cannot join parts is given whole bundles", async () => {
  const bench = await createBench();
  const { clone, run, sh } = await bench.open();
  delete run.spec.joinsWorkParts;
  await sh(random("data", 100_000));
  await clone.snapshot();
  await sh("touch more");

  expect(bench.artifacts.get((await clone.snapshot()).bundle).length).toBeGreaterThan(100_000);
});

const step = fc.constantFrom(
  ...["a", "b", "dir/c"].flatMap((path) => [random(path, 12_000), `echo line >> ${path}`, `rm -f ${path}`]),
  ...["cp a copy || :", "cp -r dir dir2", "rm -rf dir2", "cp -r tracked moved", "echo line >> tracked/long"],
  ...["mv a .git/kept || :", "cp .git/kept a || :", "git checkout -q tracked", "resume"],
);

test("whatever was done to the files, joined parts restore them and pass the merge's strict check", async () => {
  const long = Array.from({ length: 3000 }, (_, line) => `line ${line * 7919}\n`).join("");
  const restores = fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 12 }), async (steps) => {
    const bench = await createBench({ files: { "tracked/long": long } });
    let [task, work] = [await bench.open(), null];
    for (const script of [random("first", 200_000), ...steps]) {
      if (script === "resume") task = await bench.open({ work });
      else await task.sh(`mkdir -p dir; ${script}`);
      work = (await task.clone.snapshot()) ?? work;
    }
    const files = await task.sh(LIST);
    expect(work.parts.length).toBeGreaterThan(1);
    expect(await (await bench.open({ work })).sh(LIST)).toBe(files);
    const merge = await bench.merge({ task: taskNamed("parts"), summary: "", agentName: null, work });
    expect(merge).toMatchObject({ landed: ["parts"], rejected: [] });
  });
  await fc.assert(restores, { seed: 14, numRuns: Number(process.env.CW_TEST_RUNS ?? 3), endOnFailure: true });
});
