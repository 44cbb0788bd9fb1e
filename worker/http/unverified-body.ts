/** Reads a GitHub delivery, which anyone may send, and whose signature can be checked only once it is whole. */
import { AppError } from "../../core/errors.ts";
import { tooLarge } from "../../durable-objects/shared/body.ts";

/** For all such requests together, out of the isolate's 128 MB. */
const MAX_HELD_BYTES = 32 * 1024 * 1024;
/** A body this small is never refused for lack of memory. Nearly all real ones are, and GitHub would not resend it. */
const ALWAYS_TAKEN_BYTES = 250_000;
/** GitHub gives up on a delivery after this long. */
const READ_TIMEOUT_MS = 10_000;

/** The memory that each request holds. An entry also expires, since a cancelled request runs no `finally`. */
const shares = new Set<{ size: number; endsAt: number }>();

function heldBytes(): number {
  for (const share of shares) if (share.endsAt < Date.now()) shares.delete(share);
  return [...shares].reduce((sum, { size }) => sum + size, 0);
}

/** The body counts against the isolate's allowance until `verify` has settled. */
export async function readUnverified(
  request: Request,
  maxBytes: number,
  verify: (bytes: Uint8Array) => Promise<void>,
): Promise<Uint8Array> {
  const share = { size: 0, endsAt: Date.now() + READ_TIMEOUT_MS };
  let buffer = new Uint8Array();
  let length = 0;
  function write(chunk: Uint8Array): void {
    const needed = length + chunk.length;
    if (needed > maxBytes) throw tooLarge(maxBytes);
    if (needed > share.size) {
      share.size = Math.min(needed * 2, maxBytes);
      if (needed > ALWAYS_TAKEN_BYTES && heldBytes() > MAX_HELD_BYTES)
        throw new AppError("UNAVAILABLE", "The server is busy. Try again.");
      const larger = new Uint8Array(share.size);
      larger.set(buffer);
      buffer = larger;
    }
    buffer.set(chunk, length);
    length = needed;
  }
  const signal = AbortSignal.timeout(READ_TIMEOUT_MS);
  shares.add(share);
  try {
    await request.body?.pipeTo(new WritableStream({ write }), { signal }).catch((error: unknown) => {
      throw signal.aborted ? new AppError("VALIDATION_ERROR", "The body took too long to arrive.") : error;
    });
    const bytes = buffer.subarray(0, length);
    await verify(bytes);
    return bytes;
  } finally {
    shares.delete(share);
  }
}
