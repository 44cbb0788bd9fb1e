import { isUtf8 } from "node:buffer";
import { MAX_REPORTED_PATHS } from "../../core/contracts/runner.ts";
import { head } from "../../core/text.ts";
import type { Git } from "./git.ts";

/** A path's bytes, one character each (latin1), since git's paths need not be UTF-8. */
export type RawPath = string;

export type Entry = { mode: string; sha: string };

export type Change = { status: string; oldPath: RawPath; path: RawPath; before: Entry; after: Entry };

export const ABSENT: Entry = { mode: "000000", sha: "0".repeat(40) };

export const isPresent = (entry: Entry) => entry.mode !== ABSENT.mode;
const isSubmodule = (entry: Entry) => entry.mode === "160000";
export const isBlob = (entry: Entry) => isPresent(entry) && !isSubmodule(entry);

/** The fields of git's `-z` output. */
export function fieldsOf(output: Buffer): RawPath[] {
  return output.toString("latin1").split("\0").slice(0, -1);
}

/** Input for `git update-index -z --index-info`. */
export function indexInfo(entries: Iterable<readonly [RawPath, Entry]>): Buffer {
  return Buffer.from([...entries].map(([path, { mode, sha }]) => `${mode} ${sha}\t${path}\0`).join(""), "latin1");
}

/** Bytes that are not UTF-8 are written as git writes them, so that two such paths stay distinct. */
export function displayPath(path: RawPath): string {
  const bytes = Buffer.from(path, "latin1");
  return isUtf8(bytes)
    ? bytes.toString()
    : path.replace(/[\x80-\xff]/g, (byte) => `\\${byte.charCodeAt(0).toString(8)}`);
}

/** Readable paths, limited in number and length to what a report to the server may hold. */
export function reportedPaths(paths: RawPath[]): string[] {
  return [...new Set(paths)].slice(0, MAX_REPORTED_PATHS).map((path) => head(displayPath(path), 1000));
}

/** Reads `--raw -z` records, and returns them with the fields that follow them. */
export function parseChanges(output: Buffer): { changes: Change[]; rest: string[] } {
  const fields = fieldsOf(output);
  const changes: Change[] = [];
  let at = 0;
  while (fields[at]?.startsWith(":")) {
    const [oldMode = "", mode = "", oldSha = "", sha = "", score = ""] = (fields[at++] ?? "").slice(1).split(" ");
    const oldPath = fields[at++] ?? "";
    const path = score.startsWith("R") ? (fields[at++] ?? "") : oldPath;
    changes.push({
      status: score.charAt(0),
      oldPath,
      path,
      before: { mode: oldMode, sha: oldSha },
      after: { mode, sha },
    });
  }
  return { changes, rest: fields.slice(at) };
}

/** Without `--ignore-submodules=none`, a repository's `.gitmodules` could hide a changed link. */
export const DIFF_TREE = ["diff-tree", "-r", "--ignore-submodules=none"];

export async function changesBetween(git: Git, from: string, to: string, options = { renames: false }) {
  if (from === to) return [];
  return parseChanges(await git.bytes([...DIFF_TREE, "-z", options.renames ? "-M" : "--no-renames", from, to])).changes;
}

const TREE_WITH = `
export GIT_INDEX_FILE="$GIT_DIR/scratch-index"
git read-tree "$1"
git update-index -z --index-info
git write-tree`;

/** Returns `tree` with these entries replaced. No file changes, and neither does the index. */
export async function treeWith(git: Git, tree: string, entries: [RawPath, Entry][]): Promise<string> {
  if (entries.length === 0) return tree;
  return (await git.script(TREE_WITH, [tree], { input: indexInfo(entries) })).stdout.toString().trim();
}
