import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { makeTempFolder, removeFolder } from "./folders.js";

const env = {
  PATH: process.env.PATH,
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "Tester",
  GIT_AUTHOR_EMAIL: "tester@example.com",
  GIT_COMMITTER_NAME: "Tester",
  GIT_COMMITTER_EMAIL: "tester@example.com",
};

/** A folder that is removed when the current test ends. */
export function temporaryFolder() {
  const path = makeTempFolder();
  onTestFinished(() => removeFolder(path));
  return path;
}

/** Each value is content, null to delete, `{ link }`, or `{ content, mode }`. */
export function writeFiles(folder, files) {
  for (const [name, value] of Object.entries(files)) {
    const path = join(folder, name);
    rmSync(path, { recursive: true, force: true });
    if (value === null) continue;
    mkdirSync(dirname(path), { recursive: true });
    if (typeof value.link === "string") symlinkSync(value.link, path);
    else writeFileSync(path, value.content ?? value);
    if (value.mode) chmodSync(path, value.mode);
  }
}

/** Stock git on an existing repository, blind to the user's configuration. */
export function openRepository(path) {
  const bytes = (...args) => execFileSync("git", ["-C", path, ...args], { env, stdio: "pipe", maxBuffer: 2 ** 28 });
  const git = (...args) => String(bytes(...args)).trimEnd();
  return {
    path,
    git,
    bytes,
    /** Commits on the checked-out branch, and returns the commit. */
    commit(files, message = "Change some files") {
      writeFiles(path, files);
      git("add", "--all");
      git("commit", "--quiet", "--allow-empty", "-m", message);
      return git("rev-parse", "HEAD");
    },
    /** Commits on another branch, creating it if need be, and switches back. */
    commitOn(branch, files, message) {
      git("switch", "--quiet", ...(this.tip(branch) ? [] : ["--create"]), branch);
      const sha = this.commit(files, message);
      git("switch", "--quiet", "-");
      return sha;
    },
    /** Null if there is no such branch. */
    tip: (branch) => git("for-each-ref", "--format=%(objectname)", `refs/heads/${branch}`) || null,
    read: (commit, file) => String(bytes("cat-file", "blob", `${commit}:${file}`)),
    files: (commit) =>
      String(bytes("ls-tree", "-r", "-z", "--name-only", commit))
        .split("\0")
        .slice(0, -1),
    subjects: (range) => git("log", "--reverse", "--format=%s", range).split("\n").filter(Boolean),
  };
}

/** A repository with one commit of `files`, or with none if that is null. Without a `path` it lasts for the test. */
export function createRepository({ files = { "README.md": "# Sample\n" }, branch = "main", path } = {}) {
  const repository = openRepository(path ?? join(temporaryFolder(), "a repository"));
  mkdirSync(repository.path, { recursive: true });
  repository.git("init", "--quiet", `--initial-branch=${branch}`);
  if (files !== null) repository.commit(files, "Start");
  return repository;
}
