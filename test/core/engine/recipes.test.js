/** Follows CONTRIBUTING.md's recipes for a gate, an inbox topic and an agent role, on a copy of the source. */
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createMemoryStore } from "../../support/memory-store.js";

const RECIPE = /```ts\n\/\/ (\S+)\n(.*?)```\n\nIn `(\S+)`, put `(.*?)` before `(\w+)`/gs;

function followRecipes(root) {
  const recipes = [...readFileSync("CONTRIBUTING.md", "utf8").matchAll(RECIPE)];
  expect(recipes).toHaveLength(3);
  for (const [, path, source, registry, entry, before] of recipes) {
    writeFileSync(join(root, path), source);
    const [, name] = /export const (\w+)/.exec(source);
    const listed = readFileSync(join(root, registry), "utf8").replace(new RegExp(`\\b${before}[,:]`), `${entry} $&`);
    writeFileSync(join(root, registry), `import { ${name} } from "./${basename(path)}";\n${listed}`);
  }
  execFileSync(process.execPath, ["scripts/registered-names.js"], { cwd: root });
}

test("a gate, an inbox topic and an agent role are each one file and one entry", () => {
  const root = mkdtempSync(join(tmpdir(), "cw-recipes-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const path of ["core", "scripts/registered-names.js", "package.json", "tsconfig.json", "tsconfig.base.json"])
    cpSync(path, join(root, path), { recursive: true });
  symlinkSync(resolve("node_modules"), join(root, "node_modules"));
  followRecipes(root);
  execFileSync(resolve("node_modules/.bin/tsc"), ["-p", root], { encoding: "utf8" });

  const load = createRequire(join(root, "core/"));
  const { store } = createMemoryStore(load("./tables/initiative-object.ts").initiativeObjectTables);
  const settings = { defaultModel: "any", leaseMs: 1000, maxTurns: 9 };
  const context = { now: 0, newId: load("./tables/columns.ts").newId, settings };
  const act = (name, args) => load("./engine/decide.ts").decide(store, name, args, context);
  const nextRun = () => act("claimSlot", { slotId: context.newId(), runnerName: "test" }).runId;
  act("createInitiative", { id: "i", workspaceId: "w", projectId: "p", name: "Recipes", branch: "cw/recipes" });
  const task = act("addTask", load("./contracts/initiative.ts").createTaskSchema.parse({ name: "Large" }));
  act("startInitiative", { hasAccount: true });

  const filesChanged = Array.from({ length: 51 }, (_, index) => `${index}.txt`);
  const outcome = { kind: "result", summary: "", work: {}, diff: null, filesChanged, discarded: [], verify: null };
  act("applyReport", { runId: nextRun(), seq: 1, report: { type: "ended", outcome } });
  expect(store.execution.get(task.id)).toMatchObject({ status: "queued", error: expect.stringContaining("50 files") });

  const [item] = store.message.find({});
  expect(load("./contracts/inbox.ts").messageSchema.parse(item).topic).toBe("large_task");
  act("respondToItem", { id: item.id, response: "explain" });
  const runId = nextRun();
  const { job } = act("openRun", { runId, maxDurationMs: 1000 });
  expect(job.brief).toMatchObject({ role: "explainer", assignment: 'The task "large" is large. Say why.' });
  act("callTool", { runId, callId: "1", name: "submit_explanation", input: { text: "It has fixtures." } });
  expect(store.message.find({ topic: "notice" })).toMatchObject([{ body: "It has fixtures." }]);
});
