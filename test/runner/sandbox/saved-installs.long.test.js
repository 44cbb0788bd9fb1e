import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { temporaryFolder, writeFiles } from "../../support/repository.js";
import { createBench, hasBubblewrap } from "../git-support.js";

/** Like Prisma's, it makes a file from one of the project's, if it can. In a project that has `once`, it fails a second time. */
const GENERATE = 'test ! -e generated -o ! -e "$INIT_CWD/once" && { cp "$INIT_CWD/schema.txt" generated || true; }';
const IS_CURRENT = "cmp schema.txt node_modules/generator/generated";

async function servePackage(scripts) {
  const folder = temporaryFolder();
  writeFiles(folder, { "package/package.json": JSON.stringify({ name: "generator", version: "1.0.0", scripts }) });
  const tarball = execFileSync("tar", ["-cz", "package"], { cwd: folder });
  const server = createServer((_, response) => response.end(tarball));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/generator.tgz`;
}

async function benchWith({ files, manifest, scripts = { postinstall: GENERATE }, verifyCommand = IS_CURRENT } = {}) {
  const generator = await servePackage(scripts);
  return createBench({
    files: {
      "package.json": JSON.stringify({ dependencies: { generator }, ...manifest }),
      ".npmrc": "audit=false\nupdate-notifier=false\n",
      ".gitignore": "node_modules\n",
      "schema.txt": "one\n",
      ...files,
    },
    project: { setupCommand: "npm install", verifyCommand },
  });
}

const npmCalls = (run) => run.notes.flatMap((note) => /: npm (\w+)/.exec(note)?.[1] ?? []).join(", ");

describe.runIf(hasBubblewrap)("a plain npm install", () => {
  test("runs once for tasks that start together, and each gets a copy of its own", async () => {
    const bench = await benchWith();
    const spoil = `${IS_CURRENT} && rm -r node_modules/generator && touch work.txt`;
    const runs = await Promise.all([1, 2, 3].map(() => bench.command(spoil)));

    expect(runs.map(npmCalls).sort()).toEqual(["install", "rebuild", "rebuild"]);
    expect(runs.map(({ outcome }) => outcome.filesChanged)).toEqual([["work.txt"], ["work.txt"], ["work.txt"]]);
  });

  test("is reused for verification, with the lock file that it wrote", async () => {
    const verifyCommand = "test -d node_modules/generator -a -f package-lock.json";
    const bench = await benchWith({ scripts: {}, verifyCommand });
    const merge = await bench.merge(await bench.candidate("Work", "touch work.txt"));
    expect([npmCalls(merge), merge.landed.length]).toEqual(["rebuild", 1]);
  });

  test("whose packages generate files has them made again for a task, and runs afresh for verification", async () => {
    const bench = await benchWith({ verifyCommand: "test -f node_modules/generator/generated" });
    await bench.merge(await bench.candidate("Schema", "echo two > schema.txt"));
    const run = await bench.command(IS_CURRENT);
    expect([npmCalls(run), run.outcome.kind]).toEqual(["rebuild", "result"]);

    const merge = await bench.merge(await bench.candidate("Remove", "rm schema.txt"));
    expect(merge.rejected).toMatchObject([{ reason: "verify" }]);
  });

  test("runs again for other secrets or manifests, and is never saved from a task's commit", async () => {
    const bench = await benchWith({ scripts: {}, verifyCommand: "true" });
    await bench.command("true");
    bench.project.secrets = { NPM_TOKEN: "made-up-token" };
    expect(npmCalls(await bench.command("true"))).toBe("install");

    const merge = await bench.merge(await bench.candidate("Manifest", "echo >> package.json"));
    expect([npmCalls(merge), merge.landed.length]).toEqual(["install", 1]);
    expect(npmCalls(await bench.command("true"))).toBe("install");
  });

  test("runs after all if the copy cannot be rebuilt", async () => {
    const bench = await benchWith({ files: { once: "" } });
    await bench.command("true");
    const run = await bench.command(IS_CURRENT);
    expect([npmCalls(run), run.outcome.kind]).toEqual(["rebuild, install", "result"]);
  });

  test("runs every time in a project with an install script of its own", async () => {
    const bench = await benchWith({ manifest: { scripts: { prepare: "true" } } });
    await bench.command("true");
    expect(npmCalls(await bench.command("true"))).toBe("install");
  });
});
