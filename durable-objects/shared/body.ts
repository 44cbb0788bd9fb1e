import { z } from "zod";
import { AppError, messageOf, validationError } from "../../core/errors.ts";

const megabytes = (bytes: number) => (bytes % 2 ** 20 === 0 ? bytes / 2 ** 20 : bytes / 1e6);

export const tooLarge = (maxBytes: number) =>
  new AppError("LIMIT_EXCEEDED", `A request is limited to ${megabytes(maxBytes)} MB.`);

export class NoRoomError extends Error {}

/** Reads a body of at most `maxBytes`, whatever length it declares. Throws `NoRoomError` if `hasRoom` returns false. */
export async function readBytes(
  request: Pick<Request, "body">,
  maxBytes: number,
  hasRoom: (size: number) => boolean = () => true,
): Promise<Uint8Array> {
  let chunks: Uint8Array[] | null = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.length;
    if (chunks && size <= maxBytes && hasRoom(size)) chunks.push(chunk);
    else chunks = null;
    // Some of an oversized body is still read, or its sender would see a broken connection and not our error.
    if (size > maxBytes * 5) break;
  }
  if (size > maxBytes) throw tooLarge(maxBytes);
  if (!chunks) throw new NoRoomError();
  const bytes = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** An empty body stands for `{}`. */
export function parseJson(bytes: Uint8Array): unknown {
  try {
    return bytes.length === 0
      ? {}
      : JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(bytes));
  } catch (error) {
    const problem = `is not valid JSON in UTF-8: ${messageOf(error)}`;
    throw new AppError("VALIDATION_ERROR", `The body ${problem}`, { fieldErrors: { "(root)": [problem] } });
  }
}

export function validate<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  try {
    return schema.parse(value);
  } catch (error) {
    // zod runs out of stack when it collects a hundred thousand faults.
    if (error instanceof RangeError)
      throw new AppError("VALIDATION_ERROR", "The request has too many faults to list.", { fieldErrors: {} });
    throw error instanceof z.ZodError ? validationError(error) : error;
  }
}
