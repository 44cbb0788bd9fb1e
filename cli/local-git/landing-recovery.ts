/** Undoes or completes a landing that broke off, from the journal that `landing-hook.ts` describes. */
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { lstat, readFile, rename, rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { displayPath, fieldsOf, parseChanges, type RawPath } from "../../runner/git/changes.ts";
import { gitIn, type LocalRepository, userEnvironment } from "./repository.ts";

type Move = { ref: string; from: string; to: string };
type Checkout = { gitDirectory: string; folder: string };

export const readIfThere = (path: string) => readFile(path, "utf8").catch(() => null);

/** Leaves the checkout in step with the branch, and removes the journal. No process of the landing may be running. */
export async function settleLanding(repository: LocalRepository, journal: string): Promise<void> {
  const [ref, from, to] = (await readIfThere(join(journal, "move")))?.trim().split(" ") ?? [];
  const [gitDirectory, folder] = (await readIfThere(join(journal, "checkout")))?.split("\n") ?? [];
  if (ref && from && to) {
    await unlockBranch(repository, { ref, from, to });
    if (gitDirectory && folder && existsSync(folder))
      await settleCheckout(journal, { gitDirectory, folder }, { ref, from, to });
  }
  await rm(journal, { recursive: true, force: true });
}

/** A killed git leaves its locks behind. The branch's lock holds the new commit, which shows whose it is. */
async function unlockBranch({ commonDirectory, gitDirectory }: LocalRepository, { ref, to }: Move): Promise<void> {
  const [branchLock, headLock] = [join(commonDirectory, `${ref}.lock`), join(gitDirectory, "HEAD.lock")];
  if ((await readIfThere(branchLock))?.trim() !== to) return;
  if ((await readIfThere(headLock)) === "") await rm(headLock);
  await rm(branchLock);
}

async function settleCheckout(journal: string, checkout: Checkout, move: Move): Promise<void> {
  const lock = join(checkout.gitDirectory, "index.lock");
  // Someone who has removed the lock by hand has taken the checkout over, and may have built on what is there.
  if ((await readIfThere(lock)) !== journal) return;
  const index = join(journal, "index");
  if (existsSync(join(journal, "writing"))) {
    const hasMoved = (await gitIn(checkout.folder, ["rev-parse", move.ref])) === move.to;
    if (!hasMoved) await restoreFiles(checkout, move, join(journal, "scratch-index"));
    else if (existsSync(index)) await rename(index, join(checkout.gitDirectory, "index"));
  }
  await rm(lock);
}

/** Takes away what the landing wrote, and puts back what it replaced. A file that the user has since edited stays. */
async function restoreFiles(checkout: Checkout, { from, to }: Move, scratchIndex: string): Promise<void> {
  const git = gitOn(checkout);
  const pathOf = (path: RawPath) => Buffer.concat([Buffer.from(`${checkout.folder}/`), Buffer.from(path, "latin1")]);
  const statOf = (path: RawPath) => lstat(pathOf(path)).catch(() => null);
  const differingFrom = async (commit: string) => {
    await git(["read-tree", commit], { index: scratchIndex });
    await git(["update-index", "-q", "--refresh"], { index: scratchIndex });
    return new Set(fieldsOf(await git(["diff-files", "-z", "--name-only"], { index: scratchIndex })));
  };
  const { changes } = parseChanges(await git(["diff-tree", "-r", "-z", "--no-renames", from, to]));
  await rm(`${scratchIndex}.lock`, { force: true });
  const [unlikeOld, unlikeNew] = [await differingFrom(from), await differingFrom(to)];

  for (const { path, status, after } of changes) {
    const stats = await statOf(path);
    const isAsItWas = status !== "A" && !unlikeOld.has(path);
    if (stats && !stats.isDirectory() && status !== "D" && !isAsItWas) {
      if (!unlikeNew.has(path) || (stats.isFile() && (await isStartOf(after.sha, path)))) await rm(pathOf(path));
    }
    if (status !== "A") continue;
    // Only an empty folder can be removed.
    for (let folder = path; folder !== "."; folder = dirname(folder)) await rmdir(pathOf(folder)).catch(() => {});
  }
  const missing: RawPath[] = [];
  for (const { path, status } of changes) if (status !== "A" && !(await statOf(path))) missing.push(path);
  // The real index still holds the old commit. Without --force, git writes over nothing, and goes on to the next file.
  const input = Buffer.from(missing.map((path) => `${path}\0`).join(""), "latin1");
  await git(["checkout-index", "--quiet", "-z", "--stdin"], { input }).catch(() => {});

  /** Whether the file was cut short as this blob was being written to it. */
  async function isStartOf(blob: string, path: RawPath): Promise<boolean> {
    const whole = await git(["cat-file", "--filters", `--path=${displayPath(path)}`, blob]).catch(() => null);
    const content = await readFile(pathOf(path));
    return content.equals(whole?.subarray(0, content.length) ?? Buffer.alloc(0));
  }
}

function gitOn({ gitDirectory, folder }: Checkout) {
  return async (args: string[], { index, input }: { index?: string; input?: Buffer } = {}) => {
    const env = { ...userEnvironment(), GIT_DIR: gitDirectory, GIT_WORK_TREE: folder, GIT_INDEX_FILE: index };
    const run = promisify(execFile)("git", args, { cwd: folder, env, encoding: "buffer", maxBuffer: Infinity });
    run.child.stdin?.on("error", () => {}).end(input);
    return (await run).stdout;
  };
}
