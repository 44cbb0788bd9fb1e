import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { branchName } from "../core/contracts/common.ts";
import { invalid, messageOf } from "../core/errors.ts";
import { unpackLfsObjects } from "../runner/git/lfs.ts";
import { gitIn } from "./local-git/repository.ts";

type SavedWork = {
  repoPath: string;
  branch: string;
  baseSha: string;
  commitSha: string;
  bundle: Uint8Array;
  lfs: Uint8Array | null;
};

/** Creates a local branch at a task's saved work, without switching to it. */
export async function checkoutWork({ repoPath, branch, baseSha, commitSha, bundle, lfs }: SavedWork): Promise<void> {
  const git = (...args: string[]) => gitIn(repoPath, args);
  if (!branchName.safeParse(branch).success) throw invalid(`"${branch}" is not a valid git branch name.`);
  const commonDirectory = await git("rev-parse", "--path-format=absolute", "--git-common-dir").catch((error) => {
    throw invalid(`${resolve(repoPath)} cannot be used: ${messageOf(error)}`);
  });
  const ref = `refs/heads/${branch}`;
  const existing = await git("show-ref", "--verify", "--hash", ref).catch(() => null);
  if (existing === commitSha) return;
  if (existing !== null) throw invalid(`The branch ${branch} already exists with other commits. Choose another name.`);
  await requireBase(repoPath, baseSha);

  const folder = await mkdtemp(join(tmpdir(), "cw-work-"));
  try {
    await writeFile(join(folder, "work.bundle"), bundle);
    await git("bundle", "unbundle", join(folder, "work.bundle"));
    if (lfs !== null) await unpackLfsObjects(lfs, join(commonDirectory, "lfs"));
    await git("update-ref", "-m", "cw task checkout", ref, commitSha, "");
  } catch (error) {
    throw invalid(`The branch ${branch} could not be created: ${messageOf(error)}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function requireBase(repoPath: string, baseSha: string): Promise<void> {
  const succeeds = (args: string[], env?: NodeJS.ProcessEnv) =>
    gitIn(repoPath, args, env).then(
      () => true,
      () => false,
    );
  const hasBase = () => succeeds(["cat-file", "-e", `${baseSha}^{commit}`]);
  if (await hasBase()) return;
  for (const remote of (await gitIn(repoPath, ["remote"])).split("\n").filter(Boolean)) {
    // With the whole environment, since the user's remotes may need their SSH agent or a proxy.
    const fetch = (...refs: string[]) =>
      succeeds(["fetch", "--quiet", "--no-tags", "--", remote, ...refs], process.env);
    if (!(await fetch(baseSha))) await fetch();
    if (await hasBase()) return;
  }
  throw invalid(
    `The work is based on commit ${baseSha}, which ${resolve(repoPath)} does not have and could not fetch. ` +
      "Run this in a clone of the task's project.",
  );
}
