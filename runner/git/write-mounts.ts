import { isUtf8 } from "node:buffer";
import { lstatSync } from "node:fs";
import { join, posix } from "node:path";
import type { Mount } from "../sandbox/launch.ts";
import { isWithin } from "../sandbox/paths.ts";
import { fieldsOf } from "./changes.ts";
import type { WorkingCopy } from "./working-copy.ts";

/** Each mount slows a sandbox's start. Paths past this limit stay writable, and the result is checked for them. */
const MAX_MOUNTS = 300;

/** How much of what lies at or below a path may be changed. */
export type WriteAccess = "all" | "some" | "none";

type Options = { baseSha: string; accessTo(path: string): WriteAccess; changedPaths: string[] };

/**
 * Mounts that make a commit's files read-only where `accessTo` says so. What the work has already changed stays
 * writable, so that it can be undone, and so do the folders between, where builds leave ignored files.
 * Nothing may be running in the copy, since a link put in a folder's place would be followed.
 */
export async function writeMounts(copy: WorkingCopy, { baseSha, accessTo, changedPaths }: Options): Promise<Mount[]> {
  const mountOf = (path: string, writable: boolean) => ({
    source: join(copy.files, path),
    target: posix.join(copy.workingDirectory, path),
    writable,
  });
  if (accessTo("") === "none") return [mountOf(".", false)];

  const listing = fieldsOf(await copy.git.bytes(["ls-tree", "-r", "-t", "-z", "--name-only", baseSha]));
  const paths = listing
    .map((raw) => Buffer.from(raw, "latin1"))
    .filter((bytes) => isUtf8(bytes))
    .map(String);
  const depthOf = (path: string) => path.split("/").length;
  const opened = new Set(["."]);
  const mounts: Mount[] = [];
  for (const path of paths.sort((a, b) => depthOf(a) - depthOf(b))) {
    if (mounts.length === MAX_MOUNTS) break;
    if (!opened.has(posix.dirname(path))) continue;
    const access = accessTo(path);
    const info = access === "all" ? undefined : lstatSync(join(copy.files, path), { throwIfNoEntry: false });
    const isChanged = changedPaths.some((changed) => isWithin(changed, path));
    if (info?.isDirectory() && (access === "some" || isChanged)) {
      // A mount point cannot be moved, so no link can take the folder's place before the next program starts.
      mounts.push(mountOf(path, true));
      opened.add(path);
    } else if ((info?.isDirectory() || info?.isFile()) && !isChanged) mounts.push(mountOf(path, false));
  }
  return mounts;
}
