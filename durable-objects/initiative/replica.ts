import type { ReplicaBatch } from "../../core/engine/kernel/outbox.ts";
import { replicatedTables } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { layoutOf } from "../base/table-layout.ts";

/** A SQL condition that is false once a later batch has been written, so that a delayed batch changes nothing. */
const FENCE = "(SELECT batch FROM replica_fence WHERE initiative_id = ?) = ?";

const tables = { ...replicatedTables, task: taskViewTable };
const layouts = new Map(Object.entries(tables).map(([name, table]) => [name, layoutOf(table)]));

/** Writes a batch to D1 wholly or not at all. Repeating it is harmless, and so is its arriving after a later one. */
export async function writeReplica(
  db: D1Database,
  { initiativeId, number, purge, changes }: Omit<ReplicaBatch, "complete" | "publishes">,
): Promise<void> {
  const fenced = (statement: string, values: unknown[]) => db.prepare(statement).bind(...values, initiativeId, number);
  const statements = [
    db
      .prepare("INSERT INTO replica_fence VALUES (?, ?) ON CONFLICT DO UPDATE SET batch = max(batch, excluded.batch)")
      .bind(initiativeId, number),
  ];
  for (const [tableName, { name, columnList, placeholders, encodeRow }] of layouts) {
    for (const { rowId, row } of changes.filter((change) => change.tableName === tableName)) {
      statements.push(
        row
          ? fenced(
              `INSERT OR REPLACE INTO ${name} (${columnList}) SELECT ${placeholders} WHERE ${FENCE}`,
              encodeRow(row),
            )
          : fenced(`DELETE FROM ${name} WHERE id = ? AND ${FENCE}`, [rowId]),
      );
    }
  }
  for (const name of purge ? [...[...layouts.values()].map((layout) => layout.name), "branch_claim"] : []) {
    statements.push(fenced(`DELETE FROM ${name} WHERE initiative_id = ? AND ${FENCE}`, [initiativeId]));
  }
  await db.batch(statements);
}
