import type { initiativeObjectTables } from "./initiative-object.ts";
import type { workspaceObjectTables } from "./workspace-object.ts";

export type Keyed = { id: string };

type Condition<Value> = Value | { in: readonly Value[] } | { above: Value } | { atMost: Value };
export type Where<Row> = { [Field in keyof Row]?: Condition<Row[Field]> };
export type Query<Row> = { orderBy?: readonly (keyof Row)[]; descending?: boolean; limit?: number; offset?: number };

/**
 * Synchronous access to one table: a Durable Object's SQLite in production, maps in the simulation.
 * It is all that decisions know of storage, and lets them read only the rows they touch.
 */
export interface Table<Row extends Keyed> {
  get(id: string): Row | undefined;
  find(where: Where<Row>, query?: Query<Row>): Row[];
  select<Field extends keyof Row>(fields: readonly Field[], where: Where<Row>, query?: Query<Row>): Pick<Row, Field>[];
  count(where: Where<Row>): number;
  /** Inserts the row, or replaces the one with its id. */
  put(row: Row): void;
  update(id: string, patch: Partial<Row>): void;
  delete(where: Where<Row>): void;
}

export type StoreOf<Tables extends Record<string, { $inferSelect: Keyed }>> = {
  [Name in keyof Tables]: Table<Tables[Name]["$inferSelect"]>;
};

export type InitiativeStore = StoreOf<typeof initiativeObjectTables>;
export type WorkspaceStore = StoreOf<typeof workspaceObjectTables>;

/** The id of the row in a table that has only one. */
export const ONLY_ROW = "only";
