import { readdir } from "node:fs/promises";
import type { Work } from "../../core/contracts/runner.ts";
import { fieldsOf, type RawPath } from "./changes.ts";
import { type Git, GitError } from "./git.ts";
import type { Store } from "./store.ts";

/** If the merge is not clean, the files in `tree` hold conflict markers. */
export type Merge = { tree: string; conflicts: RawPath[]; isClean: boolean; messages: string };

const WRITE_ATTRIBUTES = `
find . -mindepth 1 -delete
git read-tree "$1"
git ls-files -z ':(glob)**/.gitattributes' | git checkout-index -z --stdin`;

/** Has later merges and diffs obey this commit's `.gitattributes`, which git reads only from files. */
export async function useAttributesOf(store: Store, commit: string): Promise<void> {
  const isNeedless =
    (await store.commits.attributesOf(commit)) === "none" && (await readdir(store.workTree)).length === 0;
  if (!isNeedless) await store.git.script(WRITE_ATTRIBUTES, [commit]);
}

export async function mergeCommits(git: Git, ours: string, theirs: string): Promise<Merge> {
  const result = await git.exec(["merge-tree", "--write-tree", "-z", "--name-only", ours, theirs]);
  const [tree, ...fields] = fieldsOf(result.stdout);
  if (tree === undefined || (result.code !== 0 && result.code !== 1)) throw new GitError("merge-tree", result);
  const messages = fields.filter((field) => field.startsWith("CONFLICT") && field.endsWith("\n")).join("");
  return {
    tree,
    conflicts: fields.slice(0, Math.max(fields.indexOf(""), 0)),
    isClean: result.code === 0,
    messages: Buffer.from(messages, "latin1").toString().trim(),
  };
}

/** Applies the changes of `work` to the commit `onto`, as a cherry-pick would. */
export async function applyWork(store: Store, work: Pick<Work, "baseSha" | "commitSha">, onto: string): Promise<Merge> {
  const { commits } = store;
  if (work.baseSha === onto)
    return { tree: await commits.treeOf(work.commitSha), conflicts: [], isClean: true, messages: "" };
  // A commit with the files of `onto` and the work's base as its parent makes git use that base for the merge.
  const standIn = await commits.create(await commits.treeOf(onto), [work.baseSha], "Stand in for the branch");
  return mergeUnderNames(store, { "initiative-branch": standIn, "this-task": work.commitSha });
}

/** Merges two commits, ours first. Their names label the conflict markers. */
export async function mergeUnderNames(store: Store, sides: Record<string, string>): Promise<Merge> {
  await Promise.all(Object.entries(sides).map(([name, sha]) => store.setBranch(name, sha)));
  const [ours = "", theirs = ""] = Object.keys(sides);
  return mergeCommits(store.git, ours, theirs);
}
