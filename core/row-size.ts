import { AppError } from "./errors.ts";

/** Cloudflare's rows end at 2 MB, and the local runtime does not say so. The rest is for what is too small to count. */
const MAX_ROW_BYTES = 1_900_000;

/** An update this small cannot take a row over the limit, so the row need not be measured. */
export const UNCOUNTED_CHARS = 500;

export function checkRowSize(bytes: number): void {
  if (bytes > MAX_ROW_BYTES)
    throw new AppError("LIMIT_EXCEEDED", "One item, with all its text and lists, is limited to 1.9 MB in all.");
}
