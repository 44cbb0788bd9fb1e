import type { Work } from "../../core/contracts/runner.ts";
import { type LfsObject, unpackLfsObjects } from "./lfs.ts";
import { lfsDirectoryOf } from "./lfs-transfer.ts";
import type { Store } from "./store.ts";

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
    if (await store.fetchCommit(sha)) continue;
    await store.requireWholePacks();
    throw new UnusableWorkError(`The work is based on commit ${sha}, which the repository no longer has.`);
  }
  const pack = bundle.subarray(Buffer.from(bundle.buffer, bundle.byteOffset, bundle.length).indexOf("\n\n") + 2);
  const args = ["index-pack", "--stdin", "--fix-thin", ...(strict ? ["--strict"] : [])];
  const { code, stderr } = await store.git.exec(args, { input: pack });
  if (code !== 0) {
    await store.requireWholePacks();
    throw new UnusableWorkError(`git refuses the saved work: ${stderr.trim()}`);
  }
  return { packBytes: pack.length, lfsObjects: lfs === null ? [] : await unpackLfsObjects(lfs, lfsDirectoryOf(store)) };
}
