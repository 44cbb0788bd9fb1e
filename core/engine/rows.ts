import { notFound } from "../errors.ts";
import type { ReplicatedTableName } from "../tables/replicated.ts";
import type { InitiativeStore, Query, Table, Where } from "../tables/store.ts";

type Replicated = {
  id: string;
  workspaceId: string;
  initiativeId: string;
  version: number;
  createdAt: string;
  updatedAt: string;
};

type RowScope = {
  workspaceId: string;
  initiativeId: string;
  timestamp: string;
  newId(): string;
  unreplicated: InitiativeStore["unreplicated"];
};

/**
 * A replicated table as one decision sees it. Each row is loaded once and updated in place, so no part of the
 * decision holds a stale copy; each write is stamped with a version and noted for D1.
 */
export class Rows<Row extends Replicated> {
  readonly #name: ReplicatedTableName;
  readonly #table: Table<Row>;
  readonly #scope: RowScope;
  readonly #loaded = new Map<string, Row>();
  readonly #written = new Set<string>();

  constructor(name: ReplicatedTableName, table: Table<Row>, scope: RowScope) {
    this.#name = name;
    this.#table = table;
    this.#scope = scope;
  }

  get(id: string | null | undefined): Row | undefined {
    if (!id) return undefined;
    const row = this.#loaded.get(id) ?? this.#table.get(id);
    return row && this.#remember(row);
  }

  require(id: string): Row {
    const row = this.get(id);
    if (!row) throw notFound(this.#name, id);
    return row;
  }

  find(where: Where<Row>, query?: Query<Row>): Row[] {
    return this.#table.find(where, query).map((row) => this.#remember(row));
  }

  first(where: Where<Row>, query?: Query<Row>): Row | undefined {
    return this.find(where, { ...query, limit: 1 })[0];
  }

  /** Copies of some fields, for reading many rows without their long text. */
  select<Field extends keyof Row>(fields: readonly Field[], where: Where<Row>, query?: Query<Row>) {
    return this.#table.select(fields, where, query);
  }

  count(where: Where<Row>): number {
    return this.#table.count(where);
  }

  insert(fields: Omit<Row, keyof Replicated> & { id?: string }): Row {
    const { workspaceId, initiativeId, timestamp, newId } = this.#scope;
    const stamp = { id: fields.id ?? newId(), workspaceId, initiativeId, createdAt: timestamp, updatedAt: timestamp };
    const row = { ...fields, ...stamp, version: 1 } as Row;
    this.#table.put(row);
    this.#note(row.id, row.version);
    return this.#remember(row);
  }

  /** Writes the fields that differ, and says whether any did. An undefined field is left alone. */
  update(row: Row, patch: Partial<Row>): boolean {
    const changed = Object.entries(patch).filter(
      ([field, value]) => value !== undefined && !sameValue(row[field as keyof Row], value),
    );
    if (changed.length > 0) this.touch(row, Object.fromEntries(changed) as Partial<Row>);
    return changed.length > 0;
  }

  /** Writes the fields and moves to a new version whether or not they differ. */
  touch(row: Row, patch: Partial<Row>): void {
    const first = !this.#written.has(row.id);
    const stamp = first ? { version: row.version + 1, updatedAt: this.#scope.timestamp } : {};
    const change = { ...patch, ...stamp };
    Object.assign(row, change);
    this.#table.update(row.id, change);
    if (first) this.#note(row.id, row.version);
  }

  remove(row: Row): void {
    this.#table.delete({ id: row.id } as Where<Row>);
    this.#loaded.delete(row.id);
    this.#note(row.id, 0);
  }

  #remember(row: Row): Row {
    const known = this.#loaded.get(row.id);
    if (!known) this.#loaded.set(row.id, row);
    return known ?? row;
  }

  #note(rowId: string, version: number): void {
    const tableName = this.#name;
    this.#written.add(rowId);
    this.#scope.unreplicated.put({
      id: `${tableName}:${rowId}`,
      tableName,
      rowId,
      version,
      last: tableName === "initiative",
    });
  }
}

export function sameValue(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === "object" && typeof b === "object" && JSON.stringify(a) === JSON.stringify(b));
}
