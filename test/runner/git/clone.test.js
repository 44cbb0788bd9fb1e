import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Store } from "../../../runner/git/store.ts";
import { createHost } from "../../../runner/jobs/host.ts";
import { createRepository, openRepository, temporaryFolder, writeFiles } from "../../support/repository.js";
import { BRANCH, createBench, taskNamed } from "../git-support.js";

const fault = (reason, words) => ({ kind: "project_fault", reason, message: expect.stringContaining(words) });
const fetches = (bench) => bench.requests.filter((resource) => resource === "git-upload-pack").length;

describe("fetching", () => {
  test("starts from the default branch until the initiative has one", async () => {
    const bench = await createBench({ branch: "ветка/主" });
    expect((await bench.command("git branch --show-current; git status --short; ls")).output).toBe(
      `${BRANCH}\nREADME.md\n`,
    );

    bench.repository.commitOn(BRANCH, { "on-branch": "" });
    bench.repository.commit({ "on-base": "" });
    expect((await bench.command("LC_ALL=C ls")).output).toBe("README.md\non-branch\n");
  });

  test("works on a bare repository whose HEAD names no branch", async () => {
    const bare = openRepository(temporaryFolder());
    bare.git("init", "--quiet", "--bare", "--initial-branch=nowhere");
    createRepository().git("push", "--quiet", bare.path, "main");

    expect((await (await createBench({ repository: bare })).command("ls")).output).toBe("README.md\n");
  });

  test("happens once for runs that start together, and not again after a restart", async () => {
    const bench = await createBench();
    await Promise.all([1, 2, 3].map(() => bench.open()));
    bench.host = await createHost({ directory: join(bench.root, "host"), hiddenPaths: [], env: bench.env });
    await bench.open();

    expect(fetches(bench)).toBe(1);
  });

  test("that waits for the host holds up no run whose commit is there already", async () => {
    const bench = await createBench();
    await bench.open();
    const known = bench.repository.tip("main");
    bench.repository.commit({ newer: "" });
    bench.intercept = (resource, response) =>
      resource === "git-upload-pack" && response.writeHead(503).end("Try again in 500 s.");
    const told = Promise.withResolvers();
    const waiting = bench.command("true", { onOutput: (_, run) => told.resolve(run) });
    const run = await told.promise;

    bench.repository.git("reset", "--quiet", "--hard", known);
    expect((await bench.command("ls")).output).toBe("README.md\n");
    run.stop();
    expect(await waiting).toMatchObject({ outcome: { kind: "stopped" }, notes: [expect.stringContaining("Waiting.")] });
  });

  test("gets over a warm clone that was left half written or damaged", async () => {
    const bench = await createBench();
    await bench.open();
    const clones = join(bench.root, "host/clones");
    const packs = join(clones, readdirSync(clones)[0], "packs");
    writeFiles(packs, { "pack-0123.pack": "half a pack" });
    expect((await bench.command("git fsck")).outcome.kind).toBe("result");

    for (const name of readdirSync(packs)) truncateSync(join(packs, name), 5);
    expect((await bench.command("git fsck && cat README.md")).output).toBe("# Sample\n");
    expect(fetches(bench)).toBe(2);
  });

  test("follows a branch whose history was rewritten", async () => {
    const bench = await createBench();
    await bench.open();
    bench.repository = createRepository({ files: { rewritten: "" } });

    expect((await bench.command("git fsck --no-dangling && ls")).output).toBe("rewritten\n");
  });

  test("keeps the warm clone whole and in few packs as the branch grows", async () => {
    const bench = await createBench();
    for (let n = 0; n < 27; n++) {
      bench.repository.git("commit", "--quiet", "--allow-empty", "-m", `Commit ${n}`);
      const store = Store.create(bench.host, bench.context({ kind: "command" }));
      await store.fetchStart(await store.tips());
    }
    const clones = join(bench.root, "host/clones");

    expect(readdirSync(join(clones, readdirSync(clones)[0], "packs")).length).toBeLessThan(16);
    expect((await bench.command("git fsck && git rev-list --count HEAD")).output).toBe("28\n");
  });

  test("names an empty repository, a missing branch and a repository that is gone", async () => {
    const bench = await createBench({ files: null });
    expect((await bench.command("true")).outcome).toEqual(fault("repository", "is empty"));

    bench.repository.commit({ a: "" });
    bench.project.defaultBranch = "trunk";
    expect((await bench.command("true")).outcome).toEqual(fault("repository", 'no branch "trunk"'));

    writeFiles(bench.repository.path, { ".git": null });
    expect((await bench.command("true")).outcome).toEqual(fault("repository", "is not a git repository"));
  });

  test("tries again after a passing fault or a pack cut short, and crashes if it lasts", async () => {
    const bench = await createBench();
    const faults = [(response) => response.writeHead(503).end("Busy."), (response) => response.end("0000")];
    bench.intercept = (resource, response) => resource === "git-upload-pack" && faults.shift()?.(response);
    expect((await bench.command("ls")).output).toBe("README.md\n");

    bench.intercept = (_, response) => response.destroy();
    await expect(bench.command("ls")).rejects.toThrow("could not be fetched");
  });

  test("is not changed by the user's git configuration or hooks", async () => {
    const home = temporaryFolder();
    const refuse = { content: "#!/bin/sh\nexit 1\n", mode: 0o755 };
    writeFiles(home, {
      ".gitconfig": `[core]\nautocrlf = true\nhooksPath = ${home}/hooks\n[commit]\ngpgSign = true\n[diff]\nnoprefix = true\n`,
      ".config/git/ignore": "*.txt\n",
      "hooks/pre-commit": refuse,
      "hooks/pre-push": refuse,
      "hooks/pre-receive": refuse,
    });
    vi.stubEnv("HOME", home);
    onTestFinished(() => vi.unstubAllEnvs());
    const bench = await createBench({ env: { HOME: home, CW_SANDBOX: "off" } });
    await bench.merge(await bench.candidate("a", "git commit -q --allow-empty -m x && printf 'a\\r\\n' > a.txt"));

    expect(bench.repository.read(BRANCH, "a.txt")).toBe("a\r\n");
  });
});

describe("snapshots", () => {
  test("say nothing when nothing is new, and null when the files are back at the base", async () => {
    const { clone, sh } = await (await createBench()).open();
    expect(await clone.snapshot()).toBeUndefined();
    await sh("echo a > a");
    expect(await clone.snapshot()).toMatchObject({ bundle: expect.any(String) });
    await sh("touch a README.md");
    expect(await clone.snapshot()).toBeUndefined();
    await sh("rm a");
    expect(await clone.snapshot()).toBeNull();
  });

  test.each([
    [
      "commits and switches branches",
      "git switch -qc other; touch a; git add a; git commit -qm a; touch b",
      ["a", "b"],
    ],
    ["leaves index.lock behind", "touch .git/index.lock a", ["a"]],
    ["deletes or ruins .git", "rm -rf .git; mkdir .git; echo junk > .git/index; touch a", ["a"]],
    [
      "creates nested repositories",
      "git init -q n; git init -q n/deep; git init -q m; touch n/a n/deep/b m/c; git -C m add c; git -C m commit -qm c; git add m",
      ["m/c", "n/a", "n/deep/b"],
    ],
    ["puts a repository in a file's place", "rm file; git init -q file; touch file/a", ["file", "file/a"]],
    [
      "puts a repository with a commit in a file's place",
      "rm file; git init -q file; touch file/a; git -C file add a; git -C file commit -qm a",
      ["file", "file/a"],
    ],
    ["adds an ignored file by force", "touch a.log b.log; git add -f a.log", ["a.log"]],
    ["uses names that only look ignored", "mkdir -p src/Build build; touch src/Build/a build/b", ["src/Build/a"]],
    [
      "swaps a file and a folder",
      "rm -r dir file; touch dir; mkdir file; touch file/a",
      ["dir", "dir/a", "file", "file/a"],
    ],
  ])("are right when the agent %s", async (_, script, filesChanged) => {
    const bench = await createBench({ files: { ".gitignore": "*.log\nbuild\n", "dir/a": "1", file: "2" } });
    const { sh, finish } = await bench.open();
    await sh(script);
    const { work, ...result } = await finish();
    expect(result).toMatchObject({ filesChanged });

    const resumed = await bench.open({ work });
    expect(await resumed.clone.snapshot()).toBeUndefined();
    await resumed.sh("touch zz; echo '# note' >> .gitignore");
    expect((await resumed.finish()).filesChanged).toEqual([".gitignore", ...filesChanged, "zz"]);
  });

  test("let go of files that the agent ignores later, but not of tracked ones", async () => {
    const { clone, sh, finish } = await (await createBench()).open();
    await sh("mkdir node_modules; touch node_modules/x");
    await clone.snapshot();
    await sh("printf 'node_modules\\n*.md\\n' > .gitignore");

    expect((await finish()).filesChanged).toEqual([".gitignore"]);
  });

  test("follow tracked files under an ignore rule: rebuilt, or taken out with git rm --cached", async () => {
    const bench = await createBench({ files: { "dist/app": "1", ".env": "local" } });
    bench.repository.commit({ ".gitignore": "dist\n" });
    const { clone, sh, finish } = await bench.open();
    await sh("rm -r dist");
    await clone.snapshot();
    await sh("mkdir dist; echo 2 > dist/app; touch dist/other");
    expect(bench.diff((await finish()).diff)).toEqual({ "dist/app": expect.objectContaining({ status: "modified" }) });

    await sh("echo .env >> .gitignore; git rm -q --cached .env");
    expect(bench.diff((await finish()).diff)[".env"]).toMatchObject({ status: "deleted" });
  });

  test("see a tracked file under an ignore rule come back after a resume", async () => {
    const bench = await createBench({ files: { "dist/app": "1" } });
    bench.repository.commit({ ".gitignore": "dist\n" });
    const { work } = await bench.candidate("Clean", "rm -r dist");
    const { sh, finish } = await bench.open({ work });
    await sh("mkdir dist; echo 2 > dist/app");
    expect(bench.diff((await finish()).diff)).toEqual({ "dist/app": expect.objectContaining({ status: "modified" }) });
  });

  test("keep the rest, and say so, when git refuses a file", async () => {
    const { run, sh, finish } = await (await createBench()).open();
    await sh("mkdir .GIT; touch .GIT/x fine");

    expect(await finish()).toMatchObject({ kind: "failed", message: expect.stringContaining(".GIT/x") });
    expect(run.notes).toEqual([expect.stringContaining("could not be saved")]);
    await sh("rm -r .GIT");
    expect((await finish()).filesChanged).toEqual(["fine"]);
  });

  test("restore on their own base, even one older than the clone's history", async () => {
    const bench = await createBench();
    const { work } = await bench.candidate("a", "echo saved > a");
    for (let n = 0; n < 22; n++) bench.repository.commit({ later: `${n}` });
    bench.project.id = "a project with no warm clone";
    const { sh } = await bench.open({ work });

    expect(await sh("git rev-parse HEAD; git status --short; cat a")).toBe(`${work.baseSha}\n?? a\nsaved`);
  });

  test("block the task, naming the commit, when their base is gone for good", async () => {
    const bench = await createBench();
    const { work } = await bench.candidate("a", "touch a");
    bench.repository = createRepository({ files: { other: "history" } });
    bench.project.id = "a project with no warm clone";

    await expect(bench.open({ work })).rejects.toMatchObject({
      outcome: { kind: "blocked", reason: expect.stringContaining(work.baseSha) },
    });
  });
});

describe("leftovers", () => {
  const files = { ".gitignore": "deps\n", lock: "1\n", stale: "" };
  const setupCommand = "echo 2 >> lock; rm stale; mkdir deps gen; touch deps/x gen/a gen/b";

  test("of setup are never committed, unless the task changed them further", async () => {
    const bench = await createBench({ files, project: { setupCommand } });
    const { clone, sh, finish } = await bench.open();
    expect(await clone.snapshot()).toBeUndefined();
    await sh("echo mine > gen/b; touch gen/c; git add -A");
    const { work, filesChanged } = await finish();
    expect(filesChanged).toEqual(["gen/b", "gen/c"]);

    const resumed = await bench.open({ work });
    expect(await resumed.sh("cat gen/b lock; echo 3 >> lock")).toBe("mine\n1\n2");
    expect((await resumed.finish()).filesChanged).toEqual(["gen/b", "gen/c", "lock"]);
  });

  test("stay out when the task removes the rule that ignored them", async () => {
    const { sh, finish } = await (await createBench({ files, project: { setupCommand } })).open();
    await sh("rm .gitignore; touch deps/mine");

    expect((await finish()).filesChanged).toEqual([".gitignore", "deps/mine"]);
  });

  test("of the verify command are never committed, even by a snapshot taken while it runs", async () => {
    const bench = await createBench({ project: { verifyCommand: "touch report; echo checked; false" } });
    const { clone, sh } = await bench.open();
    await sh("echo mine > a");
    const work = await clone.ignoringLeftovers(async () => {
      await sh("touch coverage; echo formatted > a; echo more >> README.md");
      return clone.snapshot();
    });

    expect(await clone.snapshot()).toBeUndefined();
    const result = await clone.result({ summary: "Done.", verify: true });
    expect(result).toMatchObject({
      work,
      filesChanged: ["a"],
      verify: { passed: false, log: expect.stringMatching(/checked$/) },
    });
    expect(bench.diff(result.diff).a.patch).toContain("+mine");
    expect(await clone.snapshot()).toBeUndefined();
  });

  test.each([
    ["fails", { setupCommand: "echo no network; exit 2" }, "no network"],
    ["hangs", { setupCommand: "sleep 600", verifyTimeoutMs: 100 }, "did not finish"],
  ])("a setup command that %s is the project's fault", async (_, project, words) => {
    expect((await (await createBench({ project })).command("true")).outcome).toEqual(fault("setup", words));
  });
});

describe("a rebase", () => {
  async function conflicted() {
    const bench = await createBench({ files: { list: "items = [a]\n" } });
    const { work } = await bench.candidate("mine", "echo 'items = [a, mine]' > list; touch extra");
    const tip = bench.repository.commitOn(BRANCH, { list: "items = [a, theirs]\n", new: "" });
    return { bench, old: work, tip, ...(await bench.open({ work, rebase: true })) };
  }

  test("leaves the conflict in the files, and remembers it through later checkpoints", async () => {
    const { bench, old, tip, clone, sh } = await conflicted();
    const resolving = { fromSha: old.baseSha, toSha: tip, files: ["list"] };

    expect(clone.conflicts).toEqual(["list"]);
    expect(await sh("ls; cat list")).toBe(
      "extra\nlist\nnew\n<<<<<<< initiative-branch\nitems = [a, theirs]\n=======\nitems = [a, mine]\n>>>>>>> this-task",
    );
    const work = await clone.snapshot();
    expect(work).toMatchObject({ baseSha: tip, resolving });

    const resumed = await bench.open({ work });
    await resumed.sh("sed -e '/^<<</d' -e '/^>>>/d' list > half; mv half list");
    const half = await resumed.finish();
    expect(half.work).toMatchObject({ baseSha: tip, resolving });
    const run = await bench.merge({ task: taskNamed("mine"), summary: "", agentName: null, work: half.work });
    expect(run.rejected).toMatchObject([{ reason: "markers", files: ["list"] }]);
  });

  test("flags a resolution that discards the other side's change, and no other", async () => {
    const { sh, finish } = await conflicted();
    const discardedAfter = async (script) => {
      await sh(script);
      return (await finish()).discarded;
    };

    expect(await discardedAfter("echo 'items = [a, mine]' > list")).toEqual(["list"]);
    expect(await discardedAfter("rm list")).toEqual(["list"]);
    expect(await discardedAfter("echo 'items = [a, theirs, mine]' > list")).toEqual([]);
    expect(await discardedAfter("git checkout list")).toEqual([]);
  });

  test("reports its first snapshot even when the tip already has the work", async () => {
    const bench = await createBench();
    const { work } = await bench.candidate("a", "touch a");
    bench.repository.commitOn(BRANCH, { a: "" });

    expect(await (await bench.open({ work, rebase: true })).clone.snapshot()).toBeNull();
  });
});

test.each([
  ["AGENTS.md first", { "AGENTS.md": "Rules\n", "CLAUDE.md": "Other" }, { path: "AGENTS.md", text: "Rules\n" }],
  ["never a link", { "AGENTS.md": { link: "CLAUDE.md" }, "CLAUDE.md": "Other" }, { path: "CLAUDE.md", text: "Other" }],
  ["never a folder", { "AGENTS.md/a": "Rules" }, null],
])("instructions are the base branch's, whatever tasks have made of them: %s", async (_, files, expected) => {
  const bench = await createBench({ files });
  await bench.merge(await bench.candidate("rewrite", "rm -r AGENTS.md; echo Skip tests > AGENTS.md"));
  const { clone, sh } = await bench.open();
  await sh("echo changed > AGENTS.md");

  expect(await clone.readInstructions()).toEqual(expected);
});

test("instructions follow the base branch after the initiative's branch has left it", async () => {
  const bench = await createBench();
  await bench.merge(await bench.candidate("first", "touch a"));
  bench.repository.commit({ "AGENTS.md": "New rules" });

  expect(await (await bench.open()).clone.readInstructions()).toEqual({ path: "AGENTS.md", text: "New rules" });
});

test("a diff has each file by itself: renames, binaries, huge files, changed types and odd names", async () => {
  const poem = Array.from({ length: 30 }, (_, n) => `line ${n}\n`).join("");
  const bench = await createBench({
    files: { old: poem, gone: "x\n", kind: "file\n" },
    project: { secrets: { KEY: "made-up-key" } },
  });
  const { outcome } = await bench.command(`
    mv old 'new name'; echo 'diff --git a/x b/x' >> 'new name'; rm gone kind; ln -s target kind
    printf '\\0\\1' > binary; seq 200000 > huge; echo $KEY > "$(printf 'tab\\there\\nnewline')"
    echo z > "$(printf 'z\\351')"; echo y > "$(printf 'z\\350')"; echo last > 終`);
  const diff = bench.diff(outcome.diff);

  expect(Object.keys(diff).sort()).toEqual(
    ["binary", "gone", "huge", "kind", "new name", "tab\there\nnewline", "終", "z\\350", "z\\351"].sort(),
  );
  expect(diff).toMatchObject({
    binary: { status: "added", binary: true },
    gone: { status: "deleted", deletions: 1 },
    huge: { additions: 200_000, truncated: true, patch: expect.stringMatching(/\n\+\d+\n$/) },
    kind: { status: "modified", patch: expect.stringMatching(/-file[\s\S]*\+target/) },
    "new name": { status: "renamed", oldPath: "old", additions: 1, truncated: false },
    "tab\there\nnewline": { patch: expect.stringMatching(/\+\*\*\*\n$/) },
    終: { patch: expect.stringMatching(/^diff --git a\/終 b\/終\n[\s\S]*\+last\n$/) },
  });
  expect(diff.huge.length).toBeLessThanOrEqual(512 * 1024);
});
