import { readdirSync, statfsSync } from "node:fs";
import { join } from "node:path";
import type { Disk } from "../../core/contracts/diagnostics.ts";

export function diskOf(path: string): Disk {
  const { bavail, bsize } = statfsSync(path);
  return { path, freeBytes: bavail * bsize };
}

function isSound(path: string): boolean {
  const { DatabaseSync } = process.getBuiltinModule("node:sqlite");
  let database: InstanceType<typeof DatabaseSync> | undefined;
  try {
    database = new DatabaseSync(path, { readOnly: true });
    return database.prepare("PRAGMA quick_check").get()?.quick_check === "ok";
  } catch (error) {
    return !/not a database|malformed/.test(String(error));
  } finally {
    database?.close();
  }
}

/** The SQLite files of a store that are damaged. No server may be using it. */
export const damagedFiles = (store: string): string[] =>
  readdirSync(store, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".sqlite"))
    .map((name) => join(store, name))
    .filter((path) => !isSound(path));
