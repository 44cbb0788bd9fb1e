/** The server's part in `npm run deploy -- --rotate-key`. */
import { and, lt, ne } from "drizzle-orm";
import { z } from "zod";
import { AppError } from "../../core/errors.ts";
import type { ResealProgress } from "../../core/master-keys.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { runTable } from "../../core/tables/replicated.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { keyInUse, reseal, sameSecret, seal, sealMark } from "../../durable-objects/shared/crypto.ts";
import { database } from "../../durable-objects/shared/database.ts";
import { findTables, inD1, quoted } from "../../durable-objects/shared/sql-tables.ts";
import { bearerToken } from "../http/auth.ts";
import type { AppContext } from "../http/context.ts";

/** Pages are short, since one value can be most of a megabyte. */
const PAGE_ROWS = 25;
/** The most pages for one request. Each takes two of the 1,000 queries that D1 allows an invocation. */
const MAX_PAGES = 300;

const requestSchema = z.object({ key: z.int(), runsBefore: z.iso.datetime().optional() });

/** Exists only during a rotation, for which the deploy script sets a token and afterwards removes it. */
export async function resealRoute({ env, req }: AppContext): Promise<Response> {
  if (!env.CW_ROTATION_TOKEN || !sameSecret(bearerToken(req.raw) ?? "", env.CW_ROTATION_TOKEN))
    throw new AppError("UNAUTHORIZED", "This needs the token of a key rotation that is under way.");
  const now = isoTime(Date.now());
  const { key, runsBefore = now } = validate(requestSchema, parseJson(await readBytes(req.raw, 1000)));
  if (key !== keyInUse(env)) throw new AppError("CONFLICT", `This version of the server does not use key ${key} yet.`);
  // Try the new key first. Otherwise its failure would be counted below as values that cannot be read.
  await seal({ env, workspaceId: "" }, "");
  const underWay = and(ne(runTable.status, "ended"), lt(runTable.startedAt, runsBefore));
  const olderRuns = await database(env).$count(runTable, underWay);
  return Response.json({ ...(await resealAll(env)), olderRuns, now } satisfies ResealProgress);
}

/** The encrypted columns, found in SQLite's catalogue so that a new one cannot be missed. */
async function sealedColumns(env: Env) {
  return (await findTables(inD1(env.DB))).flatMap(({ name, columns }) =>
    columns
      .filter((column) => column.startsWith("sealed"))
      .map((column) => ({ table: quoted(name), column: quoted(column) })),
  );
}

async function resealAll(env: Env) {
  const totals = { resealed: 0, unreadable: 0, more: false };
  let pages = 0;
  for (const { table, column } of await sealedColumns(env)) {
    const select = env.DB.prepare(
      `SELECT rowid AS place, ${column} AS value FROM ${table}
       WHERE rowid > ? AND instr(${column}, ?) = 0 ORDER BY rowid LIMIT ${PAGE_ROWS}`,
    );
    // The old value is part of the condition, so that a value which someone has replaced meanwhile is not overwritten.
    const update = env.DB.prepare(`UPDATE ${table} SET ${column} = ? WHERE rowid = ? AND ${column} = ?`);
    for (let after: number | undefined = -1; after !== undefined; ) {
      const rows: Row[] = (await select.bind(after, sealMark(env)).all<Row>()).results;
      const fresh = await Promise.all(rows.map(({ value }) => reseal(env, value).catch(() => null)));
      const updates = rows.flatMap(({ place, value }, at) => (fresh[at] ? update.bind(fresh[at], place, value) : []));
      if (updates.length > 0) await env.DB.batch(updates);
      totals.resealed += updates.length;
      totals.unreadable += rows.length - updates.length;
      if (updates.length > 0 && ++pages >= MAX_PAGES) return { ...totals, more: true };
      after = rows.length < PAGE_ROWS ? undefined : rows.at(-1)?.place;
    }
  }
  return totals;
}

type Row = { place: number; value: string };
