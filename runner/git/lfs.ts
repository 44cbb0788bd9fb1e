import { createHash, randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { readSmallBlobs } from "./blobs.ts";
import type { Git } from "./git.ts";

export type LfsObject = { oid: string; size: number };

const MAX_POINTER_BYTES = 1024;
const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(?:.*\n)*?oid sha256:([0-9a-f]{64})\nsize (\d+)\n/;

/** Where an object lies in a repository's `lfs` folder. */
export function lfsObjectPath(lfsDirectory: string, oid: string): string {
  return join(lfsDirectory, "objects", oid.slice(0, 2), oid.slice(2, 4), oid);
}

/** The LFS objects that any of these blobs points to, by blob. */
export async function pointersAmong(git: Git, shas: string[]): Promise<Map<string, LfsObject>> {
  const pointers = new Map<string, LfsObject>();
  for (const [sha, text] of await readSmallBlobs(git, shas, MAX_POINTER_BYTES)) {
    const [, oid, size] = POINTER.exec(text) ?? [];
    if (oid !== undefined) pointers.set(sha, { oid, size: Number(size) });
  }
  return pointers;
}

/** Stores an object whole or not at all, and only if its content is what its id says. */
export async function storeLfsObject(
  lfsDirectory: string,
  oid: string,
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<void> {
  const path = lfsObjectPath(lfsDirectory, oid);
  const partial = join(lfsDirectory, "tmp", randomUUID());
  const hash = createHash("sha256");
  await mkdir(dirname(partial), { recursive: true });
  try {
    await pipeline(async function* () {
      for await (const chunk of content) {
        hash.update(chunk);
        yield chunk;
      }
    }, createWriteStream(partial));
    if (hash.digest("hex") !== oid) throw new Error(`The content of LFS object ${oid} does not match its id.`);
    await mkdir(dirname(path), { recursive: true });
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

/** Stores the objects of a `Work.lfs` artifact: for each, a line `<oid> <size>` and then its bytes. */
export async function unpackLfsObjects(archive: Uint8Array, lfsDirectory: string): Promise<LfsObject[]> {
  const bytes = Buffer.from(archive.buffer, archive.byteOffset, archive.length);
  const objects: LfsObject[] = [];
  for (let at = 0; at < bytes.length; ) {
    const [line, oid, size] = /^([0-9a-f]{64}) (\d+)\n/.exec(bytes.toString("latin1", at, at + 100)) ?? [];
    if (line === undefined || oid === undefined) throw new Error("The saved LFS objects are damaged.");
    const start = at + line.length;
    at = start + Number(size);
    await storeLfsObject(lfsDirectory, oid, [bytes.subarray(start, at)]);
    objects.push({ oid, size: Number(size) });
  }
  return objects;
}
