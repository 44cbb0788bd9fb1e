import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Work } from "../../core/contracts/runner.ts";
import { MAX_ARTIFACT_BYTES } from "../../core/limits.ts";
import type { RunContext } from "../context.ts";
import { taskFailure } from "../outcome-error.ts";
import { changesBetween, isBlob } from "./changes.ts";
import { type LfsObject, pointersAmong, unpackLfsObjects } from "./lfs.ts";
import { lfsDirectoryOf } from "./lfs-transfer.ts";
import { uploadSpooled } from "./spool.ts";
import type { Store } from "./store.ts";
import type { WorkingCopy } from "./working-copy.ts";

/** Commits a tree and prints a bundle of that commit. `git bundle` would do the same with three more processes. */
const BUNDLE = `
commit=$(git commit-tree "$1" -p "$2" -m "$3")
printf '# v2 git bundle\\n-%s\\n%s refs/coxswain/work\\n\\n' "$2" "$commit"
exec git pack-objects --quiet --stdout --revs --thin --delta-base-offset <<END
$commit
^$2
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

/** Uploads a working copy's trees as work on the commit that it checked out. */
export class WorkSaver {
  readonly #copy: WorkingCopy;
  readonly #context: RunContext<unknown>;
  readonly #baseSha: string;
  #lfs: { listing: string; artifact: string | undefined } = { listing: "", artifact: undefined };

  constructor(copy: WorkingCopy, context: RunContext<unknown>, baseSha: string) {
    this.#copy = copy;
    this.#context = context;
    this.#baseSha = baseSha;
  }

  async save(tree: string, subject: string): Promise<Work> {
    const { git } = this.#copy;
    const content = git.streamScript(BUNDLE, [tree, this.#baseSha, subject.replaceAll("\0", "")], {});
    let header = "";
    async function* notingHeader() {
      for await (const chunk of withinLimit(content)) {
        header += chunk.toString("latin1", 0, BUNDLE_HEADER_BYTES - header.length);
        yield chunk;
      }
    }
    const commitIn = () => /^(\w+) refs/m.exec(header)?.[1] ?? "";
    const bundle = await uploadSpooled(this.#context, notingHeader(), () => `work-${commitIn()}.bundle`);
    const commitSha = commitIn();
    const lfs = await this.#saveLfsObjects(commitSha);
    return { baseSha: this.#baseSha, commitSha, bundle, ...(lfs === undefined ? {} : { lfs }) };
  }

  async #saveLfsObjects(commitSha: string): Promise<string | undefined> {
    const { git, gitDirectory, lfsOids } = this.#copy;
    if (!existsSync(join(gitDirectory, "lfs"))) return undefined;
    const changed = (await changesBetween(git, this.#baseSha, commitSha)).map((change) => change.after).filter(isBlob);
    const pointers = await pointersAmong(
      git,
      changed.map((entry) => entry.sha),
    );
    const added = [...pointers.values()].filter(({ oid }) => !lfsOids.has(oid));
    const listing = added.map(({ oid, size }) => `${oid} ${size}\n`).join("");
    if (listing === "") return undefined;
    if (listing !== this.#lfs.listing) {
      const content = withinLimit(git.streamScript(PACK_LFS_OBJECTS, [], { input: listing }));
      this.#lfs = { listing, artifact: await uploadSpooled(this.#context, content, () => `work-${commitSha}.lfs`) };
    }
    return this.#lfs.artifact;
  }
}

async function* withinLimit(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of content) {
    bytes += chunk.length;
    if (bytes > MAX_ARTIFACT_BYTES) {
      const message = `The task's changes are over the limit of ${MAX_ARTIFACT_BYTES / 1e6} MB. Leave large or generated files out, for example through .gitignore.`;
      throw taskFailure("too_large", message);
    }
    yield chunk;
  }
}

/** Saved work that is damaged or has lost its base commit, so that trying again cannot help. */
export class UnusableWorkError extends Error {}

export type LoadedWork = { packBytes: number; lfsObjects: LfsObject[] };

/** Brings saved work into the store. `strict` refuses what `git fsck` would. */
export async function loadWork(store: Store, work: Work, { strict }: { strict: boolean }): Promise<LoadedWork> {
  const { channel } = store.context;
  const [bundle, lfs] = await Promise.all([
    channel.download(work.bundle),
    work.lfs ? channel.download(work.lfs) : null,
  ]);
  for (const sha of [work.baseSha, work.mergedSha ?? []].flat()) {
    if (!(await store.fetchCommit(sha)))
      throw new UnusableWorkError(`The work is based on commit ${sha}, which the repository no longer has.`);
  }
  const pack = bundle.subarray(Buffer.from(bundle.buffer, bundle.byteOffset, bundle.length).indexOf("\n\n") + 2);
  const args = ["index-pack", "--stdin", "--fix-thin", ...(strict ? ["--strict"] : [])];
  const { code, stderr } = await store.git.exec(args, { input: pack });
  if (code !== 0) throw new UnusableWorkError(`git refuses the saved work: ${stderr.trim()}`);
  return { packBytes: pack.length, lfsObjects: lfs === null ? [] : await unpackLfsObjects(lfs, lfsDirectoryOf(store)) };
}
