import { AppError } from "./errors.ts";

/** Cloudflare limits a row to 2 MB, which local workerd does not enforce. The margin covers small, uncounted fields. */
const MAX_ROW_BYTES = 1_900_000;

/** An update this small cannot take a row over the limit, so the row need not be measured. */
export const UNCOUNTED_CHARS = 500;

export function checkRowSize(bytes: number): void {
  if (bytes > MAX_ROW_BYTES)
    throw new AppError("LIMIT_EXCEEDED", "One item, with all its text and lists, is limited to 1.9 MB in all.");
}
