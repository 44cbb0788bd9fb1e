import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadPlanFiles } from "../../../cli/plan-files.ts";
import { analyseGraph } from "../../../core/plan/graph.ts";
import { readPlan } from "../../../core/plan/read.ts";
import { writePlan } from "../../../core/plan/write.ts";
import { read, tasksOf } from "./support.js";

async function folderWith(...paths) {
  const root = await mkdtemp(join(tmpdir(), "cw plans "));
  onTestFinished(() => rm(root, { recursive: true }));
  for (const path of paths) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), path);
  }
  return root;
}

const pathsAt = async (...parts) => (await loadPlanFiles(join(...parts))).map(({ path }) => path);

test.each([
  [".taskmaster/tasks/tasks.json", ["", ".taskmaster", ".taskmaster/tasks"]],
  [".beads/issues.jsonl", ["", ".beads"]],
  [".kiro/specs/shop/Tasks.MD", ["", ".kiro", ".kiro/specs", ".kiro/specs/shop"]],
  ["specs/001-shop/tasks.md", ["", "specs", "specs/001-shop", "specs/001-shop/tasks.md"]],
])("%s is found from the folders above it", async (file, starts) => {
  const root = await folderWith(file, `${dirname(file)}/plan.md`, "ROADMAP.md", "node_modules/x/tasks.md");
  for (const start of starts) {
    expect((await loadPlanFiles(join(root, start))).map(({ bytes }) => String(bytes))).toEqual([file]);
  }
});

test("of .planning, only the roadmap, plans and summaries are loaded", async () => {
  const wanted = ["ROADMAP.md", "phases/01-a/01-01-PLAN.md", "phases/01-a/01-01-SUMMARY.md"];
  const others = ["STATE.md", "research/SUMMARY.md", "phases/01-a/01-CONTEXT.md"];
  const root = await folderWith(...[...wanted, ...others].map((path) => `.planning/${path}`));
  await symlink("loop", join(root, ".planning/phases/loop"));
  expect(await pathsAt(root)).toEqual(wanted.map((path) => `.planning/${path}`));
  expect(await pathsAt(root, ".planning")).toEqual(wanted);
  expect(await pathsAt(root, ".planning/phases")).toEqual(wanted);
  expect(await pathsAt(root, ".planning", wanted[1])).toEqual(["01-01-PLAN.md", "01-01-SUMMARY.md"]);
});

test("several plans, none, a missing path and a huge file each get their error", async () => {
  const root = await folderWith(".beads/issues.jsonl", "specs/a/tasks.md", "src/a.ts");
  await expect(pathsAt(root)).rejects.toThrow(`Name one of: ${root}/.beads/issues.jsonl, ${root}/specs/a/tasks.md.`);
  await expect(pathsAt(root, "src")).rejects.toThrow("holds no plan");
  await expect(pathsAt(root, "absent")).rejects.toThrow(`There is no file or folder "${root}/absent".`);
  await writeFile(join(root, "plan.json"), Buffer.alloc(20 * 1024 * 1024 + 1));
  await expect(pathsAt(root, "plan.json")).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
});

const samples = process.env.CW_PLAN_SAMPLES ?? join(import.meta.dirname, "../../../../shared/plans");
const index = join(samples, "expected.json");
const expectations = existsSync(index) ? JSON.parse(await readFile(index, "utf8")) : [];

const STEP = { gsd: /<task\s/g, kiro: /^\s*- \[.\]/gm, taskmaster: /^### \[.\] Step /gm };

describe.skipIf(expectations.length === 0)("plans from real projects", () => {
  test.each(expectations)("$path matches its counts", async (sample) => {
    const expected = { ...sample, ...sample.by_number };
    const { format, plan } = readPlan(await loadPlanFiles(join(samples, sample.path)));
    const tasks = tasksOf(plan);
    const count = (pattern) => tasks.flatMap(({ description }) => description.match(pattern) ?? []).length;
    expect([format, tasks.length]).toEqual([expected.format, expected.tasks]);
    expect(tasks.filter(({ done }) => done)).toHaveLength(expected.done ?? 0);
    if (STEP[format]) expect(count(STEP[format])).toBe(expected.steps);
    if (format === "gsd")
      expect([plan.phases.length, count(/<task type="checkpoint/g)]).toEqual([expected.phases, expected.checkpoints]);
    if (expected.longest_chain) {
      const edges = tasks.map(({ key, dependsOn }) => ({ key, dependsOn }));
      expect(edges.flatMap(({ dependsOn }) => dependsOn)).toHaveLength(expected.dependencies);
      expect(Math.max(...analyseGraph([{ key: "all", dependsOn: [], tasks: edges }]).values())).toBe(
        expected.longest_chain,
      );
    }
    for (const type of ["yaml", "json"]) expect(read({ export: writePlan(plan, type) }).plan).toEqual(plan);
  });
});
