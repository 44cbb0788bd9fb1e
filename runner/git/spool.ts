import { randomUUID } from "node:crypto";
import { appendFile, rm } from "node:fs/promises";
import { join } from "node:path";
import type { RunContext } from "../context.ts";

const MAX_HELD_BYTES = 1024 * 1024;

/** Content whose size is known. Call one of its two functions, which both free it. */
export type Spooled = { bytes: number; upload(name: string): Promise<string>; discard(): Promise<void> };

/** Collects content of any size in bounded memory. An upload needs its length, so a large one goes through a file. */
export async function spool(
  { channel, directory }: RunContext<unknown>,
  content: AsyncIterable<Buffer>,
): Promise<Spooled> {
  let file: string | undefined;
  let held: Buffer[] = [];
  let bytes = 0;
  let writtenBytes = 0;
  const discard = async () => (file ? rm(file, { force: true }) : undefined);
  try {
    for await (const chunk of content) {
      held.push(chunk);
      bytes += chunk.length;
      if (bytes - writtenBytes < MAX_HELD_BYTES) continue;
      file ??= join(directory, `upload-${randomUUID()}`);
      await appendFile(file, Buffer.concat(held));
      [held, writtenBytes] = [[], bytes];
    }
    if (file) await appendFile(file, Buffer.concat(held));
  } catch (error) {
    await discard();
    throw error;
  }
  const upload = (name: string) => channel.upload(name, file ? { file } : Buffer.concat(held)).finally(discard);
  return { bytes, upload, discard };
}
