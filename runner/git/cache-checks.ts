/** Checks the files of a warm clone against the checksums that they carry. Runs and `cw doctor` both use these. */
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { z } from "zod";

const SHA1_BYTES = 20;

export const PACK_FILE = /^pack-(\w+)\.(pack|idx)$/;

const contentsSchema = z.object({
  /** The size of each pack and index file, by name. */
  files: z.record(z.string().regex(PACK_FILE), z.number()),
  shallow: z.string(),
  /** Commits whose objects are all in the packs, newest first. */
  tips: z.array(z.object({ branch: z.string(), sha: z.string() })),
});
export type CacheContents = z.infer<typeof contentsSchema>;

const checksumOf = (contents: CacheContents) =>
  createHash("sha256")
    .update(JSON.stringify(contentsSchema.parse(contents)))
    .digest("hex");

export const listingText = (contents: CacheContents) => JSON.stringify({ ...contents, checksum: checksumOf(contents) });

/** Reads the file that lists a warm clone's contents. One that an older runner wrote has no checksum. */
export async function readListing(path: string): Promise<CacheContents | "missing" | "damaged"> {
  try {
    const stored = JSON.parse(await readFile(path, "utf8"));
    const contents = contentsSchema.parse(stored);
    return (stored.checksum ?? checksumOf(contents)) === checksumOf(contents) ? contents : "damaged";
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ENOENT" ? "missing" : "damaged";
  }
}

/** A pack and its index each end with a SHA-1 of the rest. The pack's is also their name, and is repeated in the index. */
export async function isWholePackFile(path: string): Promise<boolean> {
  const hash = createHash("sha1");
  let end: Buffer = Buffer.alloc(0);
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024 })) {
      const bytes = Buffer.concat([end, chunk]);
      end = bytes.subarray(-2 * SHA1_BYTES);
      hash.update(bytes.subarray(0, bytes.length - end.length));
    }
  } catch {
    return false;
  }
  const [before, checksum] = [end.subarray(0, -SHA1_BYTES), end.subarray(-SHA1_BYTES)];
  const [, name, kind] = PACK_FILE.exec(basename(path)) ?? [];
  return (
    hash.update(before).digest().equals(checksum) && (kind === "pack" ? checksum : before).toString("hex") === name
  );
}

/** An LFS object is named after the SHA-256 of its content. */
export async function isWholeLfsObject(path: string): Promise<boolean> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
  } catch {
    return false;
  }
  return hash.digest("hex") === basename(path);
}

/** The first damaged file of the warm clone in `directory`, or null. It changes nothing, so a runner may be at work. */
export async function findDamage(directory: string): Promise<string | null> {
  const listingPath = join(directory, "contents.json");
  const listing = await readListing(listingPath);
  if (listing === "damaged") return listingPath;
  for (const name of listing === "missing" ? [] : Object.keys(listing.files)) {
    if (await isWholePackFile(join(directory, "packs", name))) continue;
    // A run may have replaced the pack since the listing was read.
    const now = await readListing(listingPath);
    if (typeof now === "object" && name in now.files) return join(directory, "packs", name);
  }
  const objects = await readdir(join(directory, "lfs/objects"), { recursive: true, withFileTypes: true }).catch(
    () => [],
  );
  for (const object of objects.filter((entry) => entry.isFile())) {
    if (!(await isWholeLfsObject(join(object.parentPath, object.name)))) return join(object.parentPath, object.name);
  }
  return null;
}
