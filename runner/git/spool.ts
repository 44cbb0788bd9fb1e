import { randomUUID } from "node:crypto";
import { appendFile, rm } from "node:fs/promises";
import { join } from "node:path";
import type { RunContext } from "../context.ts";

const MAX_HELD_BYTES = 1024 * 1024;

/** Uploads content of any size in bounded memory. An upload needs its length, so a large one goes through a file. */
export async function uploadSpooled(
  { channel, directory }: RunContext<unknown>,
  content: AsyncIterable<Buffer>,
  nameOf: () => string,
): Promise<string> {
  let file: string | undefined;
  let held: Buffer[] = [];
  let heldBytes = 0;
  try {
    for await (const chunk of content) {
      held.push(chunk);
      heldBytes += chunk.length;
      if (heldBytes < MAX_HELD_BYTES) continue;
      file ??= join(directory, `upload-${randomUUID()}`);
      await appendFile(file, Buffer.concat(held));
      [held, heldBytes] = [[], 0];
    }
    if (file) await appendFile(file, Buffer.concat(held));
    return await channel.upload(nameOf(), file ? { file } : Buffer.concat(held));
  } finally {
    if (file) await rm(file, { force: true });
  }
}
