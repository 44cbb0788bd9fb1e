import { randomBytes } from "node:crypto";
import { existsSync, globSync, mkdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { createHost } from "../../../runner/jobs/host.ts";
import { createBench, hasBubblewrap, hasGitLfs } from "../git-support.js";

const DAY_MS = 24 * 3600_000;
const CHECK = "git fsck --no-dangling && cat README.md";

const fetches = (bench) => bench.requests.filter((resource) => resource === "git-upload-pack").length;
const inClone = (bench, pattern) => globSync(join(bench.root, "host/clones/*", pattern))[0];
const restart = async (bench) => {
  bench.host = await createHost({ directory: join(bench.root, "host"), hiddenPaths: [], env: bench.env });
};

/** Changes bytes in the middle of a file, and not its size. */
function scribble(path) {
  const bytes = readFileSync(path);
  for (let at = bytes.length >> 2; at < bytes.length >> 1; at++) bytes[at] ^= 0x55;
  writeFileSync(path, bytes);
}

function replace(path, make) {
  rmSync(path, { recursive: true });
  make(path);
}

function editListing(bench, edit) {
  const path = inClone(bench, "contents.json");
  writeFileSync(path, JSON.stringify(edit(JSON.parse(readFileSync(path)))));
}

describe("a warm clone heals itself", () => {
  test.each(
    Object.entries({
      "bytes inside a pack": (bench) => scribble(inClone(bench, "packs/*.pack")),
      "bytes inside an index": (bench) => scribble(inClone(bench, "packs/*.idx")),
      "a missing index": (bench) => rmSync(inClone(bench, "packs/*.idx")),
      "a listing without its packs": (bench) => editListing(bench, (listing) => ({ ...listing, files: {} })),
      "a wrong list of shallow commits": (bench) => editListing(bench, (listing) => ({ ...listing, shallow: "x\n" })),
      "a folder in place of the listing": (bench) => replace(inClone(bench, "contents.json"), mkdirSync),
      "a file in place of its folder": (bench) => replace(inClone(bench, ""), (path) => writeFileSync(path, "")),
    }),
  )("after %s, before any run fails", async (_, damage) => {
    const bench = await createBench();
    await bench.command("true");
    damage(bench);

    expect(await bench.command(CHECK)).toMatchObject({ outcome: { kind: "result" }, output: "# Sample\n" });
    await bench.command("true");
    expect(fetches(bench)).toBe(2);
  });

  test("after damage that kept a file's time, without blaming the work that was being merged", async () => {
    const bench = await createBench({ files: { data: randomBytes(20_000).toString("hex") } });
    const result = await bench.candidate("append", "echo more >> data");
    const pack = inClone(bench, "packs/*.pack");
    utimesSync(pack, 1000, 1000);
    await bench.command("true");
    scribble(pack);
    utimesSync(pack, 1000, 1000);

    await expect(bench.merge(result)).rejects.toThrow("warm clone was damaged");
    expect((await bench.merge(result)).landed).toEqual(["append"]);
  });

  test.runIf(hasGitLfs)("after damage to an LFS object", async () => {
    const bench = await createBench({ files: { ".gitattributes": "*.bin filter=lfs -text\n" } });
    await bench.merge(await bench.candidate("add", "echo some large content > a.bin"));
    await bench.command("true");
    scribble(inClone(bench, "lfs/objects/*/*/*"));

    expect((await bench.command("cat a.bin")).output).toBe("some large content\n");
  });

  test.runIf(hasBubblewrap)("after damage to the package caches", async () => {
    const file = "$HOME/.npm/_cacache/package";
    const setupCommand = `mkdir -p $(dirname ${file}); [ -f ${file} ] || echo whole package > ${file}; grep -q whole.package ${file}`;
    const bench = await createBench({ project: { setupCommand } });
    await bench.command("true");
    scribble(inClone(bench, "packages/*/.npm/_cacache/package"));

    expect((await bench.command("true")).outcome.kind).toBe("result");
    expect(String(readFileSync(inClone(bench, "packages/*/.npm/_cacache/package")))).toBe("whole package\n");
  });
});

test.each([
  ["is kept while it is in use", { usedDaysAgo: 13, madeDaysAgo: 29 }, true],
  ["is removed after two weeks without a run", { usedDaysAgo: 15, madeDaysAgo: 15 }, false],
  ["is made afresh after a month, to drop what no branch has any more", { usedDaysAgo: 1, madeDaysAgo: 31 }, false],
])("a warm clone %s", async (_, { usedDaysAgo, madeDaysAgo }, isKept) => {
  const bench = await createBench();
  await bench.command("true");
  const folder = dirname(inClone(bench, "packs"));
  const age = (path, days) => {
    const time = new Date(Date.now() - days * DAY_MS);
    if (statSync(path, { throwIfNoEntry: false })) utimesSync(path, time, time);
  };
  age(join(folder, "created"), madeDaysAgo);
  age(folder, usedDaysAgo);
  await restart(bench);

  expect(existsSync(folder)).toBe(isKept);
  expect((await bench.command(CHECK)).output).toBe("# Sample\n");
});
