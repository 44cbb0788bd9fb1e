import type { Work } from "../../core/contracts/runner.ts";
import { fieldsOf, type RawPath } from "./changes.ts";
import { type Git, GitError } from "./git.ts";
import type { Store } from "./store.ts";

/** When there are conflicts, the tree has them in its files. */
export type Merge = { tree: string; conflicts: RawPath[]; isClean: boolean; messages: string };

const WRITE_ATTRIBUTES = `
find . -mindepth 1 -delete
git read-tree "$1"
git ls-files -z ':(glob)**/.gitattributes' | git checkout-index -z --stdin`;

/** Has later merges and diffs obey this commit's `.gitattributes`, which git reads only from files. */
export async function useAttributesOf(store: Store, commit: string): Promise<void> {
  await store.git.script(WRITE_ATTRIBUTES, [commit]);
}

export function treeOf(git: Git, commit: string): Promise<string> {
  return git.text(["rev-parse", `${commit}^{tree}`]);
}

export function commitTree(git: Git, tree: string, parents: string[], message: string, author = "Coxswain") {
  const args = ["commit-tree", tree, ...parents.flatMap((parent) => ["-p", parent])];
  return git.text(args, { input: message, env: { GIT_AUTHOR_NAME: author } });
}

export async function mergeCommits(git: Git, ours: string, theirs: string): Promise<Merge> {
  const result = await git.attempt(["merge-tree", "--write-tree", "-z", "--name-only", ours, theirs]);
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

/** Makes on `onto` the changes that `work` made to its base, whatever history lies between the two. */
export async function applyWork(git: Git, work: Work, onto: string): Promise<Merge> {
  if (work.baseSha === onto)
    return { tree: await treeOf(git, work.commitSha), conflicts: [], isClean: true, messages: "" };
  // As a child of the work's base, that base is where the two sides meet. The names label the conflict markers.
  const standIn = await commitTree(git, `${onto}^{tree}`, [work.baseSha], "Stand in for the branch");
  const refs = `update refs/heads/initiative-branch ${standIn}\nupdate refs/heads/this-task ${work.commitSha}\n`;
  await git.bytes(["update-ref", "--stdin"], { input: refs });
  return mergeCommits(git, "initiative-branch", "this-task");
}
