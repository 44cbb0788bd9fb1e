import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { MAX_WORK_PARTS, type Work, type WorkPart } from "../../core/contracts/runner.ts";
import { MAX_ARTIFACT_BYTES } from "../../core/limits.ts";
import { LATER_PART_SUFFIX, SMALL_PART_BYTES } from "../../core/work-parts.ts";
import type { RunContext } from "../context.ts";
import { OutcomeError } from "../outcome-error.ts";
import { changesBetween, isBlob } from "./changes.ts";
import { pointersAmong } from "./lfs.ts";
import { leaveOutLargest } from "./oversize.ts";
import { type Spooled, spool } from "./spool.ts";
import type { WorkingCopy } from "./working-copy.ts";

/**
 * Commits a tree and prints a bundle of that commit, as `git bundle` would with three more processes. The objects of the
 * commits in `$4` are left out, every one: a merge refuses joined parts that hold an object twice. Only `--shallow`
 * makes git look into commits that are not ancestors, and only `--no-sparse` into all their folders.
 */
const BUNDLE = `
commit=$(git commit-tree "$1" -p "$2" -m "$3")
printf '# v2 git bundle\\n-%s\\n%s refs/coxswain/work\\n\\n' "$2" "$commit"
exec git pack-objects --quiet --stdout --revs --thin --delta-base-offset \${4:+--shallow --no-sparse} <<END
$commit
$4^$2
END`;
const BUNDLE_HEADER_BYTES = 128;

/** Prints the listed LFS objects. Each is in our git directory or, if it came with restored work, in the store. */
const PACK_LFS_OBJECTS = `
store=$(cat "$GIT_DIR/objects/info/alternates")/..
while read -r oid size; do
  for file in "$GIT_DIR"/lfs/objects/??/??/"$oid" "$store"/lfs/objects/??/??/"$oid"; do
    if [ -f "$file" ]; then echo "$oid $size"; cat "$file"; break; fi
  done
done`;

/** Parts also hold files that have since been replaced. Once they are this much larger than the work, it starts afresh. */
const isWasteful = (storedBytes: number, neededBytes: number) => storedBytes > neededBytes * 1.3 + 250_000;

const bytesOf = (parts: WorkPart[]) => parts.reduce((sum, { bytes }) => sum + bytes, 0);

class TooLargeError extends OutcomeError {
  constructor() {
    const message = `The task's changes are over the limit of ${MAX_ARTIFACT_BYTES / 1e6} MB. Leave large or generated files out, for example through .gitignore.`;
    super({ kind: "failed", reason: "too_large", message });
  }
}

/** A part that has yet to be uploaded, and the stored parts that it builds on. */
type Draft = Spooled & { commitSha: string; earlier: WorkPart[] };

/** Uploads a working copy's trees as work on one base commit, in parts that `core/work-parts.ts` describes. */
export class WorkSaver {
  readonly #copy: WorkingCopy;
  readonly #context: RunContext<unknown>;
  readonly #baseSha: string;
  readonly #subject: string;
  /** What the next save builds on. The server removes what later work no longer lists, so nothing older may be used. */
  #last: Work | null;
  #lastLfsListing = "";
  #wasTooLarge = false;
  /** By how much `#estimateBytes` fell short, when the work was last packed whole to check it. */
  #underestimateBytes = 0;

  constructor(
    copy: WorkingCopy,
    context: RunContext<unknown>,
    start: { baseSha: string; subject: string; work: Work | null },
  ) {
    this.#copy = copy;
    this.#context = context;
    this.#baseSha = start.baseSha;
    this.#subject = start.subject.replaceAll("\0", "");
    this.#last = start.work?.baseSha === start.baseSha ? start.work : null;
  }

  /** Call this when the task has no work, so that the next save builds on nothing. */
  reset(): void {
    this.#last = null;
  }

  /** Saves as much of `tree` as fits the limit. `leftOut` has a sentence on each file that did not. */
  async save(tree: string): Promise<{ work: Work; leftOut: string[] }> {
    // Finding the limit by packing takes seconds, so while large files are known to be there they are measured instead.
    if (!this.#wasTooLarge) {
      try {
        return { work: await this.#upload(tree), leftOut: [] };
      } catch (error) {
        if (!(error instanceof TooLargeError)) throw error;
      }
    }
    const lastSaved = this.#last?.commitSha ?? this.#baseSha;
    const fitting = await leaveOutLargest(this.#copy.git, { base: this.#baseSha, lastSaved, tree });
    this.#wasTooLarge = fitting.leftOut.length > 0;
    return { work: await this.#upload(fitting.tree), leftOut: fitting.leftOut };
  }

  async #upload(tree: string): Promise<Work> {
    const lfs = await this.#uploadLfsObjects(tree);
    const { commitSha, earlier, bytes, upload } = await this.#draft(tree);
    const artifact = await upload(`work-${randomUUID()}${earlier.length > 0 ? LATER_PART_SUFFIX : ".bundle"}`);
    const parts = [...earlier, { artifact, commitSha, bytes }];
    this.#last = { baseSha: this.#baseSha, commitSha, bundle: artifact, parts, ...lfs.fields };
    this.#lastLfsListing = lfs.listing;
    return this.#last;
  }

  /** Packs what has changed since the stored parts or, if they are no longer worth building on, the whole work. */
  async #draft(tree: string): Promise<Draft> {
    const stored = (this.#context.spec.joinsWorkParts && this.#last?.parts) || [];
    const earlier = (stored.at(-1)?.bytes ?? 0) < SMALL_PART_BYTES ? stored.slice(0, -1) : stored;
    if (earlier.length === 0 || earlier.length >= MAX_WORK_PARTS) return this.#pack(tree, []);
    const change = await this.#pack(tree, earlier);
    const totalBytes = bytesOf(earlier) + change.bytes;
    const fits = totalBytes <= MAX_ARTIFACT_BYTES;
    if (fits && !isWasteful(totalBytes, 0)) return change;
    const estimate = await this.#estimateBytes(change.commitSha);
    if (fits && !isWasteful(totalBytes, estimate + this.#underestimateBytes)) return change;

    const whole = await this.#pack(tree, []).catch((error) => change.discard().then(() => Promise.reject(error)));
    const keepsParts = fits && !isWasteful(totalBytes, whole.bytes);
    this.#underestimateBytes = keepsParts ? whole.bytes - estimate : 0;
    await (keepsParts ? whole : change).discard();
    return keepsParts ? change : whole;
  }

  /** What the commit's new objects take on disk. That reads none of them, but is too low for one stored as a delta. */
  async #estimateBytes(commitSha: string): Promise<number> {
    return Number(await this.#copy.git.text(["rev-list", "--objects", "--disk-usage", commitSha, `^${this.#baseSha}`]));
  }

  async #pack(tree: string, earlier: WorkPart[]): Promise<Draft> {
    // Newest first, since git looks for earlier versions of a file only in the first few.
    const excluded = earlier
      .map(({ commitSha }) => `^${commitSha}\n`)
      .reverse()
      .join("");
    const bundle = this.#copy.git.streamScript(BUNDLE, [tree, this.#baseSha, this.#subject, excluded], {});
    let header = "";
    async function* content() {
      if (earlier.length > 0) yield Buffer.from(`${JSON.stringify(earlier.map(({ artifact }) => artifact))}\n`);
      for await (const chunk of bundle) {
        header += chunk.toString("latin1", 0, BUNDLE_HEADER_BYTES - header.length);
        yield chunk;
      }
    }
    const spooled = await spool(this.#context, withinLimit(content()));
    return { ...spooled, earlier, commitSha: /^(\w+) refs/m.exec(header)?.[1] ?? "" };
  }

  async #uploadLfsObjects(tree: string): Promise<{ listing: string; fields?: Pick<Work, "lfs" | "lfsBytes"> }> {
    const { git, gitDirectory, lfsOids } = this.#copy;
    if (!existsSync(join(gitDirectory, "lfs"))) return { listing: "" };
    const changed = (await changesBetween(git, this.#baseSha, tree)).filter(({ after }) => isBlob(after));
    const pointers = await pointersAmong(
      git,
      changed.map(({ after }) => after.sha),
    );
    const added = [...pointers.values()].filter(({ oid }) => !lfsOids.has(oid));
    const listing = added.map(({ oid, size }) => `${oid} ${size}\n`).join("");
    if (listing === "") return { listing };
    if (this.#last && listing === this.#lastLfsListing)
      return { listing, fields: { lfs: this.#last.lfs, lfsBytes: this.#last.lfsBytes } };
    const { bytes, upload } = await spool(
      this.#context,
      withinLimit(git.streamScript(PACK_LFS_OBJECTS, [], { input: listing })),
    );
    return { listing, fields: { lfs: await upload(`work-${randomUUID()}.lfs`), lfsBytes: bytes } };
  }
}

async function* withinLimit(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of content) {
    bytes += chunk.length;
    if (bytes > MAX_ARTIFACT_BYTES) throw new TooLargeError();
    yield chunk;
  }
}
