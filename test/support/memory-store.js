/**
 * The store of `core/tables/store.ts` in memory, for driving decisions without a Durable Object.
 *
 *   const { store, transaction } = createMemoryStore(initiativeObjectTables);
 *   transaction(() => decide(store, "createInitiative", fields, circumstances));
 *
 * As with SQLite, reads return copies, unknown fields are not stored, and a null in a NOT NULL column throws.
 */
import { getTableColumns, getTableName } from "drizzle-orm";

function copyJson(value) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyJson);
  const copy = {};
  for (const key in value) if (value[key] !== undefined) copy[key] = copyJson(value[key]);
  return copy;
}

function meets(value, condition) {
  if (typeof condition !== "object" || condition === null) return value === condition;
  if (value === null) return false;
  if (condition.in) return condition.in.includes(value);
  return "above" in condition ? value > condition.above : value <= condition.atMost;
}

const compare = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1);

function refuseNull(column) {
  throw new Error(`NOT NULL constraint failed: ${column}`);
}

/** Code that names its fields is several times as fast as a loop over them, which the simulation needs. */
function compile(source) {
  const helpers = { copyJson, meets, compare, refuseNull };
  return new Function(...Object.keys(helpers), `return ${source}`)(...Object.values(helpers));
}

function describeTable(table) {
  const name = getTableName(table);
  const columns = new Map(Object.entries(getTableColumns(table)));
  const cells = [...columns].map(([field, { dataType, notNull }]) => {
    const value = dataType === "json" ? `copyJson(row.${field})` : `row.${field}`;
    return `${field}: ${value} ?? ${notNull ? `refuseNull("${name}.${field}")` : "null"}`;
  });
  const filterBy = (field) =>
    compile(`(rows, condition) => {
      const kept = [];
      for (const row of rows) if (meets(row.${field}, condition)) kept.push(row);
      return kept;
    }`);
  const comparers = new Map();
  return {
    name,
    columns,
    copy: compile(`(row) => ({ ${cells} })`),
    filters: Object.fromEntries([...columns.keys()].map((field) => [field, filterBy(field)])),
    comparing(fields, descending) {
      const key = `${descending} ${fields}`;
      const terms = () => fields.map((field) => `compare(a.${field}, b.${field})`).join(" || ");
      if (!comparers.has(key)) comparers.set(key, compile(`(${descending ? "b, a" : "a, b"}) => ${terms()}`));
      return comparers.get(key);
    },
  };
}

const layouts = new Map();

function layoutOf(table) {
  if (!layouts.has(table)) layouts.set(table, describeTable(table));
  return layouts.get(table);
}

class MemoryTable {
  /** The stored rows themselves, by id, for checks that only look. A stored row is replaced, never changed. */
  rows = new Map();
  #layout;
  #journal;

  constructor(table, journal) {
    this.#layout = layoutOf(table);
    this.#journal = journal;
  }

  get(id) {
    const row = this.rows.get(id);
    return row && this.#layout.copy(row);
  }

  find(where, query) {
    return this.#query(where, query).map(this.#layout.copy);
  }

  select(fields, where, query) {
    return this.#query(where, query).map((row) => {
      const cells = {};
      for (const field of fields) cells[field] = copyJson(row[this.#known(field)]);
      return cells;
    });
  }

  count(where) {
    return this.#matching(where).length;
  }

  put(row) {
    this.#write(row.id, this.#layout.copy(row));
  }

  update(id, patch) {
    const row = this.get(id);
    if (!row) return;
    for (const field in patch) row[this.#known(field)] = patch[field];
    this.put(row);
  }

  delete(where) {
    for (const { id } of this.#matching(where)) this.#write(id, undefined);
  }

  #write(id, row) {
    this.#journal.undo?.push([this.rows, id, this.rows.get(id)]);
    setRow(this.rows, id, row);
  }

  #known(field) {
    if (!this.#layout.columns.has(field)) throw new Error(`The table ${this.#layout.name} has no field ${field}.`);
    return field;
  }

  #matching(where) {
    const { id } = where;
    let rows = typeof id === "string" ? (this.rows.has(id) ? [this.rows.get(id)] : []) : this.rows.values();
    for (const field in where) {
      const condition = where[field];
      if (condition === undefined) throw new Error(`The condition on ${this.#layout.name}.${field} is undefined.`);
      rows = this.#layout.filters[this.#known(field)](rows, condition);
    }
    return Array.isArray(rows) ? rows : [...rows];
  }

  #query(where, { orderBy, descending, offset = 0, limit = Number.POSITIVE_INFINITY } = {}) {
    const rows = this.#matching(where);
    if (orderBy && rows.length > 1) rows.sort(this.#layout.comparing(orderBy, descending));
    return offset > 0 || rows.length > limit ? rows.slice(offset, offset + limit) : rows;
  }
}

const setRow = (rows, id, row) => (row ? rows.set(id, row) : rows.delete(id));

/** `transaction(work)` returns what `work` does, and undoes its writes if it throws. */
export function createMemoryStore(tables) {
  const journal = { undo: null };
  const store = Object.fromEntries(
    Object.entries(tables).map(([name, table]) => [name, new MemoryTable(table, journal)]),
  );
  function transaction(work) {
    if (journal.undo) throw new Error("Transactions do not nest.");
    journal.undo = [];
    try {
      return work();
    } catch (error) {
      for (const [rows, id, row] of journal.undo.reverse()) setRow(rows, id, row);
      throw error;
    } finally {
      journal.undo = null;
    }
  }
  return { store, transaction };
}
