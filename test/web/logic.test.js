import * as fc from "fast-check";
import { expect, test } from "vitest";
import { suggestCommands } from "../../core/suggest-commands.ts";
import { refreshGrowingList } from "../../web/data/growing-list.ts";
import { linesOfEdit, linesOfPatch, sideBySide } from "../../web/diff/lines.ts";
import { mergeText } from "../../web/pages/initiative/content/merge.ts";
import { criticalPath, graphOf } from "../../web/pages/initiative/graph/model.ts";
import { diffRows } from "../../web/pages/initiative/review/diff-rows.ts";
import { Blocks } from "../../web/transcript/blocks.ts";

const seeded = { seed: 5, numRuns: 100 };

test.each([
  [
    { "package.json": '{"scripts":{"test":"vitest","lint":"x"}}', "pnpm-lock.yaml": "" },
    "pnpm install --frozen-lockfile",
    "pnpm run lint && pnpm run test",
  ],
  [
    { "package.json": '{"dependencies":{},"scripts":{"test":"echo no test specified"}}' },
    "npm install --no-package-lock",
    null,
  ],
  [{ "package.json": "not JSON", Makefile: "build:\ncheck: build\n" }, null, "make check"],
  [{ "package.json": "null", "go.mod": "" }, "go mod download", "go vet ./... && go test ./..."],
  [{ "pyproject.toml": "", "uv.lock": "" }, "uv sync --frozen", "uv run pytest"],
  [{ "README.md": "" }, null, null],
])("the commands suggested for %j", async (files, setupCommand, verifyCommand) => {
  const folder = { has: (name) => name in files, read: async (name) => files[name] };
  expect(await suggestCommands(folder)).toMatchObject({ setupCommand, verifyCommand });
});

test("however a transcript's text is cut up, its chunks are small, whole and add up to it", () => {
  const piece = fc.oneof(fc.constantFrom("\n", "x\n".repeat(90), "😀".repeat(2500), "y".repeat(4001)), fc.string());
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1 }), (pieces) => {
      const blocks = new Blocks();
      for (const [index, text] of pieces.entries()) blocks.add({ seq: index + 1, type: "output", block: "a", text });
      const [{ chunks }] = blocks.list;
      expect(chunks.join("")).toBe(pieces.join(""));
      expect(
        chunks.filter((chunk) => chunk.length > 4000 || chunk.split("\n").length > 41 || !chunk.isWellFormed()),
      ).toEqual([]);
    }),
    seeded,
  );
});

test("a merge keeps every line that either side wrote", () => {
  const edits = fc.array(fc.constantFrom("keep", "change", "drop", "add"), { minLength: 6, maxLength: 6 });
  const apply = (side, steps) =>
    steps.flatMap(
      (step, line) =>
        ({ keep: [`${line}`], change: [`${side}${line}`], drop: [], add: [`${line}`, `${side}${line}`] })[step],
    );
  const page = (lines) => ({ title: "T", content: lines.join("\n") });
  fc.assert(
    fc.property(edits, edits, (a, b) => {
      const [mine, theirs] = [apply("m", a), apply("t", b)];
      const merged = mergeText(page([0, 1, 2, 3, 4, 5]), page(mine), page(theirs)).text.content.split("\n");
      expect(merged).toEqual(expect.arrayContaining([...mine, ...theirs].filter((line) => /^[mt]/.test(line))));
    }),
    seeded,
  );
});

const patch = "diff --git a/f b/f\n@@ -1,4 +1,3 @@\n same\n-old one\n-old two\n+new one\n end\n";

test("a split diff puts a replaced line beside its replacement", () => {
  const pairs = sideBySide(linesOfPatch(patch).slice(1)).map(({ left, right }) => [left?.text, right?.text]);
  expect(pairs).toEqual([
    ["same", "same"],
    ["old one", "new one"],
    ["old two", undefined],
    ["end", "end"],
  ]);
  expect(linesOfEdit("", "a\n\nb").map(({ kind, text }) => `${kind} ${text}`)).toEqual([
    "added a",
    "added ",
    "added b",
  ]);
});

test("a thread stays under its line, or comes first once that line has changed", () => {
  const threads = [
    { id: "kept", side: "new", line: 2, context: "   same\n> +new one" },
    { id: "moved", side: "new", line: 3, context: "> +something else" },
  ];
  const rows = diffRows(linesOfPatch(patch), false, threads, undefined).map((row) => row.thread?.id ?? row.line.text);
  expect(rows).toEqual(["moved", "@@ -1,4 +1,3 @@", "same", "old one", "old two", "new one", "kept", "end"]);
});

test("a growing list is read again only from its first item that can change, unless items have moved", async () => {
  const stored = Array.from({ length: 700 }, (_, index) => ({ id: `${index}`, ended: index !== 450 }));
  let known = [];
  async function pagesRead() {
    const pages = [];
    const readPage = async ({ page, limit }) => {
      pages.push(page);
      return { items: stored.slice((page - 1) * limit, page * limit), total: stored.length };
    };
    known = await refreshGrowingList(known, ({ ended }) => ended, readPage);
    expect(known).toEqual(stored);
    return pages;
  }
  expect(await pagesRead()).toEqual([1, 2, 3, 4]);
  stored[450] = { id: "450", ended: true };
  expect(await pagesRead()).toEqual([3, 4]);
  stored.push({ id: "new", ended: false });
  expect(await pagesRead()).toEqual([4]);
  stored.splice(10, 0, { id: "late", ended: true });
  expect(await pagesRead()).toEqual([4, 1, 2, 3, 4]);
});

test("a race's entries are not in the graph or on its critical path", () => {
  const phase = { id: "p", key: "p", dependsOn: [] };
  const task = (key, attemptOf) => ({ id: key, key, attemptOf, phaseId: "p", dependsOn: [], status: "queued" });
  const tasks = [task("a~1", "a"), task("a", null)];
  const nodes = graphOf({ phases: [phase], taskByKey: new Map(), phaseByKey: new Map(), tasksOf: () => tasks });
  expect([...nodes.keys()]).toEqual(["a"]);
  expect(criticalPath(nodes).map(({ id }) => id)).toEqual(["a"]);
});
