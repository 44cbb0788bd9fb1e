import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CliError, codeOf } from "./errors.ts";

/** Stores JSON that only this user can read. A crash leaves the old file or the new one, never a part. */
export function writePrivateFile(path: string, value: Record<string, string>): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, `${JSON.stringify(value, null, 2)}\n`, { mode: 0o600, flush: true });
  renameSync(draft, path);
}

export function readPrivateFile<Field extends string>(
  path: string,
  fields: readonly Field[],
  remedy: string,
): Record<Field, string> | undefined {
  try {
    const value = JSON.parse(readFileSync(path, "utf8"));
    if (fields.every((field) => typeof value?.[field] === "string")) return value;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new CliError(`${path} is damaged. ${remedy}`);
}
