/**
 * Saved work is stored in parts, so that a checkpoint uploads only what has changed. The first part is a git bundle.
 * Each later one is a line of JSON that lists the parts before it, and then a bundle of the objects that those lack.
 * Whoever downloads a later part gets all of them joined into one ordinary bundle, and need not know about parts.
 */
import { z } from "zod";
import { artifactRef, MAX_WORK_PARTS } from "./contracts/runner.ts";
import { invalid } from "./errors.ts";

/** The next checkpoint replaces a last part that is smaller than this, which keeps the parts few. */
export const SMALL_PART_BYTES = 8000;

export const LATER_PART_SUFFIX = ".part";

/** Enough for every header, and for the whole of most parts, which then take one read. */
const FIRST_READ_BYTES = 64 * 1024;
/** A Worker may wait on six responses at once. */
const PARALLEL_READS = 6;
/** A git pack is "PACK", a version and a count of objects; then the objects; then a SHA-1 of all that. */
const PACK_HEADER_BYTES = 12;
const PACK_COUNT_OFFSET = 8;
const CHECKSUM_BYTES = 20;
const NEWLINE = 10;

type Range = { offset: number; length: number };
/** Reads part of an artifact. `size` is that of the whole artifact. */
type Read = (reference: string, range: Range) => Promise<{ size: number; body: ReadableStream<Uint8Array> }>;
type Sha1 = { update(bytes: Uint8Array): unknown; digest(): Promise<Uint8Array> };
type Part = Awaited<ReturnType<typeof openPart>>;

/** The bundle that a later part stands for. Throws before the first chunk if any part is missing. */
export async function joinParts(reference: string, read: Read, sha1: Sha1) {
  const last = await openPart(reference, read);
  const bundleAt = last.start.indexOf(NEWLINE) + 1;
  const listing = JSON.parse(new TextDecoder().decode(last.start.subarray(0, bundleAt)));
  const earlier = z.array(artifactRef).max(MAX_WORK_PARTS).parse(listing);
  const parts: Part[] = [];
  for (let at = 0; at < earlier.length; at += PARALLEL_READS) {
    parts.push(...(await Promise.all(earlier.slice(at, at + PARALLEL_READS).map((one) => openPart(one, read)))));
  }
  parts.push(last);

  const bundleHeader = last.start.subarray(bundleAt, last.packAt);
  const packHeader = last.start.slice(last.packAt, last.objectsAt);
  const objectCount = parts.reduce((sum, part) => sum + part.objectCount, 0);
  new DataView(packHeader.buffer).setUint32(PACK_COUNT_OFFSET, objectCount);

  // Objects refer to each other by id or by relative offset, so those of several packs can simply follow each other.
  async function* pack() {
    yield packHeader;
    for (const { reference, start, objectsAt, objectsEnd } of parts) {
      yield start.subarray(objectsAt, objectsEnd);
      const rest = { offset: start.length, length: objectsEnd - start.length };
      if (rest.length > 0) yield* (await read(reference, rest)).body;
    }
  }
  async function* chunks() {
    yield bundleHeader;
    for await (const chunk of pack()) {
      await sha1.update(chunk);
      yield chunk;
    }
    yield await sha1.digest();
  }
  const objectBytes = parts.reduce((sum, part) => sum + part.objectsEnd - part.objectsAt, 0);
  return { size: bundleHeader.length + PACK_HEADER_BYTES + objectBytes + CHECKSUM_BYTES, chunks: chunks() };
}

async function openPart(reference: string, read: Read) {
  const { size, body } = await read(reference, { offset: 0, length: FIRST_READ_BYTES });
  const start = new Uint8Array(await new Response(body).arrayBuffer());
  // An empty line ends a bundle's header.
  const packAt = start.findIndex((byte, at) => byte === NEWLINE && start[at - 1] === NEWLINE) + 1;
  const objectsAt = packAt + PACK_HEADER_BYTES;
  if (packAt === 0 || objectsAt + CHECKSUM_BYTES > size) throw invalid(`The stored file ${reference} is damaged.`);
  const objectCount = new DataView(start.buffer).getUint32(packAt + PACK_COUNT_OFFSET);
  return { reference, start, packAt, objectsAt, objectsEnd: size - CHECKSUM_BYTES, objectCount };
}
