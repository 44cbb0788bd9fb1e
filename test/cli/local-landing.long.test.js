/** Whatever happens to a landing, the user's checkout ends as it was or fully landed. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { startLocalGitServer } from "../../cli/local-git/server.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { createRepository, openRepository, temporaryFolder, writeFiles } from "../support/repository.js";
import { waitFor } from "../support/server.js";

const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
const script = (text) => ({ content: `#!/bin/sh\n${text}\n`, mode: 0o755 });
const START = { edited: "old\n", gone: "gone\n", "folder/file": "x\n", mine: "mine\n", ".gitignore": "*.env\n" };
const CHANGE = { edited: "new\n", gone: null, folder: "now a file\n", "new/ñ a": "a\n", "z.slow": "z\n" };

async function startServer() {
  const server = await startLocalGitServer();
  onTestFinished(() => server.close());
  return server;
}

async function startKillableServer() {
  const source = `import { startLocalGitServer } from ${JSON.stringify(new URL("../../cli/local-git/server.ts", import.meta.url))};
    console.log(JSON.stringify(await startLocalGitServer()));`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", source], { env });
  onTestFinished(() => child.kill("SIGKILL"));
  const [line] = await once(child.stdout, "data");
  return { ...JSON.parse(line), kill: () => Promise.all([once(child, "exit"), child.kill("SIGKILL")]) };
}

/** Resolves with what git said, which begins with "landed" or "refused". */
function remote(server, repository, command, ...args) {
  const headers = [`Authorization: Bearer ${server.secret}`, `${LANDING_HEADER}: 1`];
  const options = headers.flatMap((header) => ["-c", `http.extraHeader=${header}`]);
  const url = `${server.url}/${Buffer.from(repository.path).toString("base64url")}`;
  return promisify(execFile)("git", [...options, command, url, ...args], { cwd: repository.path, env }).then(
    ({ stderr }) => `landed ${stderr}`,
    ({ stderr }) => `refused ${stderr}`,
  );
}
const land = (server, repository, branch = "work") => remote(server, repository, "push", `${branch}:main`);

function sample(change = CHANGE) {
  const repository = createRepository({ files: START });
  repository.commitOn("work", change);
  return repository;
}

/** All that a user could notice. */
function stateOf(checkout) {
  const files = readdirSync(checkout.path, { recursive: true, withFileTypes: true })
    .map((entry) => [join(entry.parentPath, entry.name).slice(checkout.path.length), entry.isFile()])
    .filter(([path]) => !/^\/\.git(\/|$)/.test(path))
    .map(([path, isFile]) => [path, isFile && readFileSync(checkout.path + path, "utf8")]);
  const common = checkout.git("rev-parse", "--path-format=absolute", "--git-common-dir");
  return {
    head: checkout.git("rev-parse", "HEAD"),
    status: checkout.git("--no-optional-locks", "status", "--short"),
    files: Object.fromEntries(files),
    litter: readdirSync(common, { recursive: true }).filter((name) => /\.lock$|coxswain/.test(name)),
  };
}

function expectLanded(checkout, branch = "work") {
  expect(stateOf(checkout)).toMatchObject({ head: checkout.tip(branch), status: "", litter: [] });
}

/** `command` waits, wherever it is run, until `release`. `reached` gives the process group that runs it. */
function pausePoint() {
  const folder = temporaryFolder();
  const [reached, released] = [join(folder, "reached"), join(folder, "released")];
  const wait = `while [ -d '${folder}' ] && [ ! -e '${released}' ]; do sleep 0.02; done`;
  return {
    command: `ps -o pgid= -p $$ > '${reached}'; ${wait}`,
    reached: () => waitFor(() => existsSync(reached) && Number(readFileSync(reached, "utf8"))),
    release: () => writeFileSync(released, ""),
  };
}

/** Runs `command` when the last of the landing's files is about to be written. */
function whileWriting(repository, command) {
  writeFiles(repository.path, { ".git/info/attributes": "*.slow filter=slow\n" });
  repository.git("config", "filter.slow.smudge", `${command}; cat`);
  repository.git("config", "filter.slow.clean", "cat");
  repository.git("config", "filter.slow.required", "true");
}

const inHook = (name, state) => (repository, command) =>
  writeFiles(repository.path, {
    [`.git/hooks/${name}`]: script(state ? `[ "$1" = ${state} ] || exit 0\n${command}` : command),
  });

describe("a landing that is refused leaves everything as it was", () => {
  const writing = (files) => (repository) => writeFiles(repository.path, files);
  const refusing = (arrange) => (repository) => arrange(repository, "echo Not today >&2; exit 1");
  test.each([
    ["the branch is locked", writing({ ".git/refs/heads/main.lock": "" }), "main.lock"],
    ["the index is locked", writing({ ".git/index.lock": "" }), "index.lock"],
    ["pre-receive says no", refusing(inHook("pre-receive")), "Not today"],
    ["update says no", refusing(inHook("update")), "Not today"],
    ["push-to-checkout says no", refusing(inHook("push-to-checkout")), "Not today"],
    ["reference-transaction says no", refusing(inHook("reference-transaction", "prepared")), "Not today"],
    ["the last file cannot be written", refusing(whileWriting), "Not today"],
    ["a file is edited", writing({ mine: "unsaved\n" }), "unstaged changes"],
    ["an untracked file is in the way", writing({ "z.slow": "mine\n" }), "z.slow"],
    ["an ignored file is in a folder that goes", writing({ "folder/my.env": "KEY=mine\n" }), "folder/my.env"],
    ["an ignored file is where a folder comes", writing({ ".git/info/exclude": "new\n", new: "mine\n" }), "new"],
    ["an ignored file is in the way", writing({ ".git/info/exclude": "z.*\n", "z.slow": "mine\n" }), "z.slow"],
    [
      "a change is staged",
      (repository) => [writeFiles(repository.path, { staged: "" }), repository.git("add", "staged")],
      "has staged changes",
    ],
    [
      "an edit is hidden from git status",
      (repository) => [
        repository.git("update-index", "--skip-worktree", "edited"),
        writing({ edited: "" })(repository),
      ],
      "edited",
    ],
    [
      "the branch is being rebased",
      (repository) => repository.git("-c", "sequence.editor=echo break >", "rebase", "-i", "HEAD"),
      "in the middle of",
    ],
  ])("when %s", async (_, arrange, words) => {
    const repository = sample();
    arrange(repository);
    const before = { ...stateOf(repository), main: repository.tip("main") };

    const said = await land(await startServer(), repository);

    expect({ ...stateOf(repository), main: repository.tip("main") }).toEqual(before);
    expect(said).toMatch(/^refused/);
    expect(said).toContain(words);
  });
});

test("a landing runs the repository's hooks, and the last of them sees the landed files", async () => {
  const repository = sample();
  const log = join(temporaryFolder(), "log");
  inHook("pre-receive")(repository, `cut -d' ' -f3 >> '${log}'`);
  inHook("post-receive")(repository, `cd ..; unset GIT_DIR; { cat edited; git status --short; } >> '${log}'`);

  expect(await land(await startServer(), repository)).toMatch(/^landed/);
  expectLanded(repository);
  expect(readFileSync(log, "utf8")).toBe("refs/heads/main\nnew\n");
});

test("a landing updates the linked worktree that has the branch, and no other", async () => {
  const [repository, server] = [sample(), await startServer()];
  repository.git("switch", "--quiet", "--create", "elsewhere");
  writeFiles(repository.path, { edited: "unsaved\n" });
  const linked = openRepository(join(temporaryFolder(), "linked tree"));
  repository.git("worktree", "add", "--quiet", linked.path, "main");
  const before = [stateOf(repository), stateOf(linked)];

  whileWriting(repository, "exit 1");
  expect(await land(server, repository)).toMatch(/^refused/);
  expect([stateOf(repository), stateOf(linked)]).toEqual(before);

  whileWriting(repository, "true");
  expect(await land(server, repository)).toMatch(/^landed/);
  expectLanded(linked);
  expect(stateOf(repository)).toEqual(before[0]);
});

test("a landing finds the files of a repository whose git directory is kept elsewhere", async () => {
  const repository = sample();
  repository.git("init", "--quiet", "--separate-git-dir", join(temporaryFolder(), "apart"));

  expect(await land(await startServer(), repository)).toMatch(/^landed/);
  expectLanded(repository);
});

test("of two landings at once, the checkout shows the one that won", async () => {
  const [repository, server] = [sample({ a: "a\n" }), await startServer()];
  repository.commitOn("other", { b: "b\n" });
  inHook("update")(repository, "sleep 0.2");

  const said = await Promise.all([land(server, repository), land(server, repository, "other")]);

  expect(said.map((words) => words.split(" ")[0]).sort()).toEqual(["landed", "refused"]);
  expectLanded(repository, said[0].startsWith("landed") ? "work" : "other");
});

test("a commit that the user makes as a landing begins is kept, with nothing of the landing", async () => {
  const [repository, pause] = [sample(), pausePoint()];
  inHook("update")(repository, pause.command);
  const landing = land(await startServer(), repository);
  await pause.reached();
  repository.commit({ mine: "committed\n" });
  const before = stateOf(repository);
  pause.release();

  expect(await landing).toMatch(/^refused/);
  expect(stateOf(repository)).toEqual({ ...before, litter: [] });
});

test("an edit that the user makes while a landing fails is kept", async () => {
  const [repository, pause] = [sample(), pausePoint()];
  const before = stateOf(repository);
  whileWriting(repository, `${pause.command}; exit 1`);
  const landing = land(await startServer(), repository);
  await pause.reached();
  writeFiles(repository.path, { edited: "typed just now\n" });
  pause.release();

  expect(await landing).toMatch(/^refused/);
  const files = { ...before.files, "/edited": "typed just now\n" };
  expect(stateOf(repository)).toEqual({ ...before, files, status: " M edited" });
});

describe.each([
  ["before the branch is locked", inHook("update"), false],
  ["once the branch is locked", inHook("reference-transaction", "prepared"), false],
  ["while the files are written", whileWriting, false],
  ["once the branch has moved", inHook("reference-transaction", "committed"), true],
])("%s", (_, arrange, hasMoved) => {
  async function landUntilPaused() {
    const [repository, pause, server] = [sample(), pausePoint(), await startKillableServer()];
    const before = stateOf(repository);
    arrange(repository, pause.command);
    const landing = land(server, repository);
    const group = await pause.reached();
    await server.kill();
    await landing;
    return { repository, pause, before, group };
  }

  test("a killed server leaves git to finish the landing", async () => {
    const { repository, pause } = await landUntilPaused();
    pause.release();

    await waitFor(() => repository.tip("main") === repository.tip("work") && stateOf(repository).status === "");
    const server = await startServer();
    await waitFor(async () => (await remote(server, repository, "ls-remote")) && !stateOf(repository).litter.length);
    expectLanded(repository);
  });

  test("if git is killed too, the next server settles the checkout and can land", async () => {
    const { repository, pause, before, group } = await landUntilPaused();
    process.kill(-group, "SIGKILL");
    pause.release();

    const server = await startServer();
    const isSettled = async () => (await remote(server, repository, "ls-remote")) && !stateOf(repository).litter.length;
    await waitFor(isSettled, { timeoutMs: 10_000 });
    if (!hasMoved) expect(stateOf(repository)).toEqual(before);
    expect(await land(server, repository)).toMatch(/^landed/);
    expectLanded(repository);
  });
});
