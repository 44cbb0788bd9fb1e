import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/repository.js";
import { cw, spawnCw, startServer, waitFor } from "../support/server.js";
import {
  commandsFor,
  git,
  makeRepository,
  oldNode,
  planOf,
  processTree,
  survivorsOf,
  task,
  writeFile,
} from "./helpers.js";

const SLEEP = "sleep 86399";
const isSleeping = (tree) => tree.some(({ args }) => args === SLEEP);

test("Ctrl-C ends every process of a run, a run beside it takes the server over, and --resume finishes", async () => {
  const home = temporaryFolder();
  const repo = makeRepository(join(home, "repo"));
  const start = (name, command, ...more) => {
    const plan = writeFile(home, `${name}.json`, planOf(name, task("a", command)));
    const run = spawnCw(["run", plan, "--repo", repo, ...more], { home, node: oldNode });
    onTestFinished(() => run.child.kill("SIGKILL"));
    return run;
  };
  const run = start("Stopped", `test -e .go || ${SLEEP}; echo a > a.txt`);
  const tree = await waitFor(() => [processTree(run.pid)].find(isSleeping));
  const beside = start("Beside", SLEEP, "--verify", "true");
  await waitFor(() => beside.stdout.includes("started"));

  process.kill(-run.pid, "SIGINT");
  const { code, stdout } = await run.exited;
  expect(code).toBe(130);
  expect(survivorsOf(tree)).toEqual([]);
  await waitFor(() => beside.child.exitCode !== null || isSleeping(processTree(beside.pid)));
  expect(beside.child.exitCode, beside.stdout + beside.stderr).toBeNull();

  const { ok, json } = commandsFor((args) => cw(args, { home }));
  await ok("dispatch", "complete", "a", "-i", "Beside");
  expect(await beside.exited).toMatchObject({ code: 0, stdout: expect.stringContaining("there is no branch") });

  const [, id] = /Continue with: cw run --resume (\w+)/.exec(stdout);
  const resumed = await json("run", "--resume", id, "--setup", "touch .go");
  expect(resumed).toMatchObject({ outcome: "finished", branch: "cw/stopped", verified: false });
  expect(git(repo, "show", "cw/stopped:a.txt")).toBe("a");
});

describe("on a running server", () => {
  let server;
  const { ok, json, fails } = commandsFor((args) => server.cw(args));
  beforeAll(async () => {
    server = await startServer();
  });
  afterAll(() => server?.stop());

  test("bad input names its cause and stores nothing", async () => {
    const folder = temporaryFolder();
    const repo = makeRepository(join(folder, "repo"));
    const empty = makeRepository(join(folder, "empty"), { files: null });
    const good = writeFile(folder, "good.json", planOf("Good", task("a", "true")));
    const planWith = (name, ...tasks) => writeFile(folder, `${name}.json`, planOf(name, ...tasks));
    const cases = [
      [
        /cycle: (a → b → a|b → a → b)/,
        planWith("cycle", task("a", "true", { dependsOn: ["b"] }), task("b", "true", { dependsOn: ["a"] })),
      ],
      [/unknown task, "ghost"/, planWith("unknown", task("a", "true", { dependsOn: ["ghost"] }))],
      [/Duplicate task key "a"/i, planWith("duplicate", task("a", "true"), task("a", "true"))],
      [/broken\.yaml.*\b3\b/, writeFile(folder, "broken.yaml", "phases:\n  - key: a\n  name: b\n")],
      [/phases\[0\]\.tasks\[0\]\.priority/, planWith("field", task("a", "true", { priority: "urgent" }))],
      [/no file or folder/, join(folder, "absent.yaml")],
      [/no tasks/, planWith("none")],
      [/no account/, planWith("model", task("a", undefined))],
      [/is empty/, good, "--repo", empty],
      [/not a git repository/, good, "--repo", folder],
      [/no branch "release"/, good, "--base", "release"],
      // Refused only after the project has been stored.
      [/name: must be a single line/, good, "--name", "two\nlines"],
    ];
    for (const [cause, plan, ...more] of cases)
      expect(await fails(1, "run", plan, "--repo", repo, ...more)).toMatch(cause);
    const refused = await server.cw(["run", good, "--repo", repo], { env: { CW_TOKEN: "cw_wrong" } });
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("refused the token") });

    expect(await server.api.all("GET /projects")).toEqual([]);
    expect(await server.api.all("GET /initiatives")).toEqual([]);
    expect(git(repo, "branch", "--format=%(refname:short)")).toBe("main");
  });

  test("twelve tasks in three phases give one branch, and the user's checkout is untouched", async () => {
    const folder = temporaryFolder();
    const files = { "README.md": "Hello\n", "check.sh": "! grep -rq BROKEN --include='*.txt' .\n" };
    const repo = makeRepository(join(folder, "my répo 倉庫"), { branch: "trunk", files });
    git(repo, "checkout", "-qb", "wip");
    writeFile(repo, "README.md", "Edited\n");
    writeFile(repo, "staged.md", "Staged\n");
    git(repo, "add", "staged.md");
    writeFile(repo, "untracked.md", "Untracked\n");
    const checkout = () => [git(repo, "status", "--porcelain", "--branch"), git(repo, "diff", "HEAD")];
    const before = checkout();

    const writes = (key, more) => task(key, `echo '${key}' > '${key}.txt'`, more);
    const diamond = [
      writes("top"),
      writes("left", { dependsOn: ["top"] }),
      writes("right", { dependsOn: ["top"] }),
      task("join", "cat left.txt right.txt > join.txt", { dependsOn: ["left", "right"] }),
    ];
    const phases = [
      { key: "один", name: "Первая", tasks: ["альфа", "βήτα", "三", "with space"].map((key) => writes(key)) },
      { key: "diamond", name: "菱形", dependsOn: ["один"], tasks: diamond },
      { key: "last", name: "أخير", dependsOn: ["diamond"], tasks: ["w", "x", "y"].map((key) => writes(key)) },
    ];
    phases[2].tasks.push(task("all", "cat 三.txt join.txt > all.txt"));
    const plan = writeFile(folder, "the plan.json", { name: "Запуск 計画", phases });

    const output = await ok("run", plan, "--repo", repo, "--base", "trunk", "--verify", "sh check.sh");
    const branch = "cw/запуск-計画";
    expect(output.match(/ merged /g)).toHaveLength(12);
    expect(output.endsWith(`Branch: ${branch}\n`)).toBe(true);
    expect(git(repo, "rev-list", "--count", `trunk..${branch}`)).toBe("12");
    expect(git(repo, "diff", "--name-only", "trunk", branch).split("\n")).toHaveLength(12);
    expect(git(repo, "show", `${branch}:all.txt`)).toBe("三\nleft\nright");
    expect(git(repo, "fsck", "--strict", "--no-dangling")).toBe("");
    expect(git(repo, "branch", "--format=%(refname:short)").split("\n")).toEqual([branch, "trunk", "wip"]);
    expect(checkout()).toEqual(before);
    expect(readFileSync(join(repo, "untracked.md"), "utf8")).toBe("Untracked\n");
  });

  test("with no terminal, a failure ends the run with what waits and why; projects in use are left alone", async () => {
    const folder = temporaryFolder();
    const repo = makeRepository(join(folder, "shared"));
    const tasks = [task("bad", "echo 'no such tool'; exit 7"), task("after", "true", { dependsOn: ["bad"] })];
    const plan = writeFile(folder, "plan.json", planOf("Stuck", ...tasks, task("free", "echo free > free.txt")));
    const { code, stdout, stderr } = await server.cw(["run", plan, "--repo", repo]);
    expect(code).toBe(3);
    expect(stderr).toContain("unverified");
    expect(stdout).toMatch(
      /Nothing can move without a person\. 1\/3[\s\S]+no such tool[\s\S]+after.*\n.*bad \(failed\)/,
    );
    expect(stdout).toContain("cw run --resume");

    const next = writeFile(folder, "next.json", planOf("Next", task("a", "echo a > a.txt")));
    const { initiative } = await json("run", next, "--repo", repo, "--verify", "true");
    const projects = await server.api.all("GET /projects", { query: { path: repo, order: "asc" } });
    expect(projects).toMatchObject([{ verifyCommand: null }, { verifyCommand: "true", id: initiative.projectId }]);
  });

  test("Ctrl-C pauses the initiative and stops its runs, and the server stays", async () => {
    const folder = temporaryFolder();
    const plan = writeFile(folder, "plan.json", planOf("Long", task("long", SLEEP)));
    const run = server.spawnCw(["run", plan, "--repo", makeRepository(join(folder, "repo")), "--json"]);
    await waitFor(() => isSleeping(processTree(server.pid)));
    run.child.kill("SIGINT");
    const { code, stdout } = await run.exited;
    expect(code).toBe(130);
    expect(JSON.parse(stdout)).toMatchObject({ outcome: "interrupted", initiative: { paused: true }, messages: [] });
    expect(isSleeping(processTree(server.pid))).toBe(false);
    expect(await ok("task", "why", "long")).toMatch(/queued\n.*paused/);
  });

  test("progress resumes after a restart of the server, with nothing lost or repeated", async () => {
    const folder = temporaryFolder();
    const tasks = ["a", "b", "c"].map((key, index, keys) =>
      task(key, `echo ${key} > ${key}.txt`, { dependsOn: keys.slice(0, index) }),
    );
    const plan = writeFile(folder, "plan.json", planOf("Restarted", ...tasks));
    const run = server.spawnCw(["run", plan, "--repo", makeRepository(join(folder, "repo"))]);
    await waitFor(() => / merged +a /.test(run.stdout));
    await server.kill();
    await server.restart();
    const { code, stdout } = await run.exited;
    expect(code).toBe(0);
    expect([...stdout.matchAll(/ merged +(\w) /g)].map(([, key]) => key)).toEqual(["a", "b", "c"]);
  });
});
