import { appendFileSync, renameSync, statSync } from "node:fs";
import { head } from "../../core/text.ts";

const MAX_FILE_BYTES = 5 * 1024 * 1024;
const MAX_LINE_CHARS = 64_000;

export type LogFile = (line: string) => void;

/** Appends lines to `path`. When it is full it becomes `path.1`, replacing the one before. */
export function openLogFile(path: string): LogFile {
  let size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  return (line) => {
    const bytes = Buffer.from(`${head(line, MAX_LINE_CHARS)}\n`);
    try {
      if (size + bytes.length > MAX_FILE_BYTES) {
        size = 0;
        renameSync(path, `${path}.1`);
      }
      appendFileSync(path, bytes, { mode: 0o600 });
      size += bytes.length;
    } catch {
      // A full disk or a deleted log is no reason to stop the work.
    }
  };
}

export function logLine(level: string, message: string): string {
  return JSON.stringify({ time: new Date().toISOString(), level, message });
}
