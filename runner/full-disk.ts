/** Tells a failure that a full disk caused from one that a task caused, so that a person is told and no task is blamed. */
import { statfs } from "node:fs/promises";
import { hostname } from "node:os";
import type { Outcome } from "../core/contracts/runner.ts";

/** In the words of the system, Node and git. Lines that git passes on from the git host are about another disk. */
const NO_SPACE = /^(?!remote:|.*\[remote ).*(no space left on device|out of diskspace|disk quota exceeded)/im;

/** With less than this free, any failure is put down to the disk. */
const FULL_BELOW_BYTES = 1_000_000;
/** A command's own claim is believed below this. It may have deleted its files as it failed, or only be a test's text. */
const PLAUSIBLE_BELOW_BYTES = 1_000_000_000;

export const saysDiskIsFull = (text: string) => NO_SPACE.test(text);

async function freeBytes(directory: string): Promise<number> {
  const disk = await statfs(directory).catch(() => null);
  if (!disk) return Number.POSITIVE_INFINITY;
  const isOutOfInodes = disk.files > 0 && disk.ffree < 10;
  return isOutOfInodes ? 0 : disk.bavail * disk.bsize;
}

/** The outcome for a failure under `directory`, if a full disk explains it. `source` is whose words `failure` holds. */
export async function fullDiskOutcome(
  directory: string,
  failure: string,
  source: "runner" | "command",
): Promise<Outcome | null> {
  const free = await freeBytes(directory);
  const isClaimed = saysDiskIsFull(failure) && (source === "runner" || free < PLAUSIBLE_BELOW_BYTES);
  if (!isClaimed && free >= FULL_BELOW_BYTES) return null;
  const message = `The runner on ${hostname()} ran out of disk space, in ${directory}.\n\n${failure}`;
  return { kind: "project_fault", reason: "disk", message };
}
