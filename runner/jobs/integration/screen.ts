import { createReadStream } from "node:fs";
import type { Work } from "../../../core/contracts/runner.ts";
import type { Rejection } from "../../../core/merge-batch.ts";
import { listOf } from "../../../core/text.ts";
import { streamBlobs } from "../../git/blobs.ts";
import { type Change, changesBetween, isBlob, reportedPaths } from "../../git/changes.ts";
import { type LfsObject, lfsObjectPath, pointersAmong } from "../../git/lfs.ts";
import { lfsDirectoryOf } from "../../git/lfs-transfer.ts";
import type { Store } from "../../git/store.ts";
import { maskSecrets } from "../../mask.ts";

const OUTER_MARKERS = ["<<<<<<<", ">>>>>>>"].map((marker) => `\n${marker} `);
/** This line also underlines headings in Markdown, so it counts only in a file that had a conflict. */
const MIDDLE_MARKERS = ["\n=======\n", "\n=======\r\n"];

/** Counts some strings in content that comes in pieces. */
class Counter {
  isBinary = false;
  readonly #counts = new Map<string, number>();
  readonly #needles: string[];
  readonly #overlap: number;
  #previous = "\n";

  constructor(needles: string[]) {
    this.#needles = [...new Set(needles)];
    this.#overlap = Math.max(...needles.map((needle) => needle.length));
  }

  add(piece: Buffer): void {
    const text = this.#previous + piece.toString("latin1");
    this.isBinary ||= piece.includes(0);
    for (const needle of this.#needles) {
      const from = Math.max(0, this.#previous.length - needle.length + 1);
      for (let at = text.indexOf(needle, from); at !== -1; at = text.indexOf(needle, at + 1)) {
        this.#counts.set(needle, this.count(needle) + 1);
      }
    }
    this.#previous = text.slice(-this.#overlap);
  }

  count(needle: string): number {
    return this.#counts.get(needle) ?? 0;
  }
}

/** Refuses work that adds a project secret or a conflict marker. What a file had before is not held against it. */
export async function screenWork(store: Store, work: Work, lfsObjects: LfsObject[]): Promise<Rejection | null> {
  const { secrets } = store.context.spec.project;
  const needles = Object.entries(secrets)
    .filter(([, value]) => value !== "")
    .map(([name, value]) => ({ name, text: Buffer.from(value).toString("latin1") }));
  const changes = await ownChanges(store, work);
  const sought = [...OUTER_MARKERS, ...MIDDLE_MARKERS, ...needles.map((needle) => needle.text)];
  const counters = await countIn(store, changes, lfsObjects, sought);
  const adds = ({ before, after }: Change, text: string) =>
    (counters.get(after.sha)?.count(text) ?? 0) > (counters.get(before.sha)?.count(text) ?? 0);
  const leaks = (change: Change, text: string) =>
    adds(change, text) || ("AR".includes(change.status) && change.path.includes(text));
  const pathsOf = (found: Change[]) => reportedPaths(found.map(({ path }) => maskSecrets(path, secrets, "latin1")));

  const leaked = needles.filter(({ text }) => changes.some((change) => leaks(change, text)));
  if (leaked.length > 0) {
    const files = pathsOf(changes.filter((change) => leaked.some(({ text }) => leaks(change, text))));
    const names = listOf(leaked.map(({ name }) => name));
    return { reason: "secret", files, log: `The value of ${names} must not be committed. It is in ${listOf(files)}.` };
  }
  const files = pathsOf(
    changes.filter((change) => {
      const hadConflict = pathsOf([change]).some((path) => work.resolving?.files.includes(path));
      const markers = hadConflict ? [...OUTER_MARKERS, ...MIDDLE_MARKERS] : OUTER_MARKERS;
      return !counters.get(change.after.sha)?.isBinary && markers.some((marker) => adds(change, marker));
    }),
  );
  return files.length === 0
    ? null
    : { reason: "markers", files, log: `Conflict markers are left in ${listOf(files)}.` };
}

/** The work's changes, without the files that it merged in unchanged from the base branch. */
async function ownChanges(store: Store, { baseSha, mergedSha, commitSha }: Work): Promise<Change[]> {
  const changes = await changesBetween(store.git, baseSha, commitSha, { renames: true });
  if (!mergedSha) return changes;
  const unlikeBase = new Set((await changesBetween(store.git, mergedSha, commitSha)).map(({ path }) => path));
  return changes.filter(({ path }) => unlikeBase.has(path));
}

/** A counter for each blob. A pointer's counter includes the LFS object that came with the work. */
async function countIn(store: Store, changes: Change[], lfsObjects: LfsObject[], needles: string[]) {
  const blobs = changes.filter((change) => isBlob(change.after)).flatMap(({ before, after }) => [before, after]);
  const counters = new Map(blobs.filter(isBlob).map(({ sha }) => [sha, new Counter(needles)]));
  for await (const { sha, piece } of streamBlobs(store.git, [...counters.keys()])) counters.get(sha)?.add(piece);
  for (const [sha, { oid }] of await pointersAmong(store.git, lfsObjects.length > 0 ? [...counters.keys()] : [])) {
    if (!lfsObjects.some((object) => object.oid === oid)) continue;
    for await (const piece of createReadStream(lfsObjectPath(lfsDirectoryOf(store), oid)))
      counters.get(sha)?.add(piece);
  }
  return counters;
}
