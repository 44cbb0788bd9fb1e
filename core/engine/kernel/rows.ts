import { notFound } from "../../errors.ts";
import { UNCOUNTED_CHARS } from "../../row-size.ts";
import type { Query, Table, Where } from "../../tables/store.ts";

type Versioned = {
  id: string;
  workspaceId: string;
  initiativeId: string;
  version: number;
  createdAt: string;
  updatedAt: string;
};

type RowScope = { workspaceId: string; initiativeId: string; timestamp: string; newId(): string };

type Hooks<Row> = {
  /** Called the first time that a decision writes a row. `version` is 0 for a row that was removed. */
  onWrite(rowId: string, version: number): void;
  /** Called after an update that is long enough to bring the row near a limit on its size. */
  onGrow?(row: Row): void;
};

/**
 * A table as one decision sees it. Each row is loaded once and updated in place, so no part of the decision holds a
 * stale copy. A row's version rises by one in each decision that changes it.
 */
export class Rows<Row extends Versioned> {
  readonly #noun: string;
  readonly #table: Table<Row>;
  readonly #scope: RowScope;
  readonly #hooks: Hooks<Row>;
  readonly #loaded = new Map<string, Row>();
  readonly #written = new Set<string>();

  /** `noun` is what an error calls a row that is not there. */
  constructor(noun: string, table: Table<Row>, scope: RowScope, hooks: Hooks<Row>) {
    this.#noun = noun;
    this.#table = table;
    this.#scope = scope;
    this.#hooks = hooks;
  }

  get(id: string | null | undefined): Row | undefined {
    if (!id) return undefined;
    const row = this.#loaded.get(id) ?? this.#table.get(id);
    return row && this.#remember(row);
  }

  require(id: string): Row {
    const row = this.get(id);
    if (!row) throw notFound(this.#noun, id);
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

  insert(fields: Omit<Row, keyof Versioned> & { id?: string }): Row {
    const { workspaceId, initiativeId, timestamp, newId } = this.#scope;
    const stamp = { id: fields.id ?? newId(), workspaceId, initiativeId, createdAt: timestamp, updatedAt: timestamp };
    const row = { ...fields, ...stamp, version: 1 } as Row;
    this.#table.put(row);
    this.#note(row.id, row.version);
    return this.#remember(row);
  }

  /** Writes the fields that differ, and says whether any did. An undefined field is left alone. */
  update(row: Row, patch: Partial<Row>): boolean {
    let changed: Partial<Row> | undefined;
    for (const field in patch) {
      if (patch[field] === undefined || sameValue(row[field], patch[field])) continue;
      changed ??= {};
      changed[field] = patch[field];
    }
    if (changed) this.touch(row, changed);
    return changed !== undefined;
  }

  /** Writes the fields and moves to a new version whether or not they differ. */
  touch(row: Row, patch: Partial<Row>): void {
    const first = !this.#written.has(row.id);
    const change = first ? { ...patch, version: row.version + 1, updatedAt: this.#scope.timestamp } : patch;
    if (Object.keys(change).length === 0) return;
    Object.assign(row, change);
    this.#table.update(row.id, change);
    if (first) this.#note(row.id, row.version);
    if (this.#hooks.onGrow && JSON.stringify(patch).length > UNCOUNTED_CHARS) this.#hooks.onGrow(row);
  }

  remove(row: Row): void {
    this.#table.delete({ id: row.id } as Where<Row>);
    this.#loaded.delete(row.id);
    this.#note(row.id, 0);
  }

  /** The rows that this decision has added or changed so far. */
  written(): Row[] {
    return [...this.#written].flatMap((id) => this.#loaded.get(id) ?? []);
  }

  #remember(row: Row): Row {
    const known = this.#loaded.get(row.id);
    if (!known) this.#loaded.set(row.id, row);
    return known ?? row;
  }

  #note(rowId: string, version: number): void {
    this.#written.add(rowId);
    this.#hooks.onWrite(rowId, version);
  }
}

export function sameValue(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === "object" && typeof b === "object" && JSON.stringify(a) === JSON.stringify(b));
}
