import { existsSync } from "node:fs";

const SQLITE_BUSY = 5;

export type Lock = { release(): void };

/**
 * Takes a lock that the system frees when this process ends, however it ends; undefined if another keeps it for
 * `waitMs`. Node has no flock, but SQLite takes the same kind of lock.
 */
export function takeLock(path: string, waitMs: number): Lock | undefined {
  const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(path);
  try {
    database.exec(`PRAGMA busy_timeout = ${waitMs}; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE`);
    return { release: () => database.close() };
  } catch (error) {
    database.close();
    if (error instanceof Error && "errcode" in error && error.errcode === SQLITE_BUSY) return undefined;
    throw error;
  }
}

export function isLocked(path: string): boolean {
  if (!existsSync(path)) return false;
  const lock = takeLock(path, 0);
  lock?.release();
  return !lock;
}
