import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";

type Statement = { bind(...values: unknown[]): Statement; raw(): Promise<unknown[][]> };
type Database = { prepare(sql: string): Statement; batch(statements: Statement[]): Promise<unknown> };

/** Wrangler's table, so that its tools agree about what has been applied. */
const CREATE_LEDGER = `CREATE TABLE IF NOT EXISTS d1_migrations (
  id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL)`;

/** Each migration is one batch together with its record, so it is applied wholly and once. */
export async function applyMigrations(database: Database, folder: string): Promise<void> {
  await database.batch([database.prepare(CREATE_LEDGER)]);
  const applied = new Set((await database.prepare("SELECT name FROM d1_migrations").raw()).flat());
  const pending = readdirSync(folder).filter((name) => name.endsWith(".sql") && !applied.has(name));
  for (const name of pending.sort()) {
    // The migration is sent as one text, which the local D1 accepts, since each `prepare` is a round trip to workerd.
    const script = `${readFileSync(join(folder, name), "utf8")}\n;INSERT INTO d1_migrations (name) VALUES (?)`;
    await database.batch([database.prepare(script).bind(name)]).catch((error) => {
      throw new Error(`The database migration ${name} failed and was undone: ${messageOf(error)}`);
    });
  }
}
