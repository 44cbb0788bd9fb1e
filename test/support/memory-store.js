/**
 * The store of `core/tables/store.ts` in memory, for driving decisions without a Durable Object.
 *
 *   const { store, transaction } = createMemoryStore(initiativeObjectTables);
 *   transaction(() => decide(store, "createInitiative", fields, circumstances));
 *
 * As with SQLite, reads return copies, unknown fields are not stored, and a null in a NOT NULL column throws.
 */
import { getTableColumns, getTableName } from "drizzle-orm";

export function copyJson(value) {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyJson);
  const copy = {};
  for (const key in value) if (value[key] !== undefined) copy[key] = copyJson(value[key]);
  return copy;
}

const compare = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1);

function refuseNull(column) {
  throw new Error(`NOT NULL constraint failed: ${column}`);
}

/** Code that names its fields is several times as fast as a loop over them, which the simulation needs. */
function compile(source) {
  const helpers = { copyJson, compare, refuseNull };
  return new Function(...Object.keys(helpers), `return ${source}`)(...Object.values(helpers));
}

/** The code that says whether `value` meets `wanted`, for each kind of condition. */
const TESTS = {
  equal: (value, wanted) => `${value} === ${wanted}`,
  in: (value, wanted) => `${value} !== null && ${wanted}.includes(${value})`,
  above: (value, wanted) => `${value} !== null && ${value} > ${wanted}`,
  atMost: (value, wanted) => `${value} !== null && ${value} <= ${wanted}`,
};

function kindOf(condition) {
  if (typeof condition !== "object" || condition === null) return "equal";
  return condition.in ? "in" : "above" in condition ? "above" : "atMost";
}

function compileFilter(where) {
  const conditions = Object.keys(where).map((field) => ({ field, kind: kindOf(where[field]) }));
  const wanted = conditions.map(({ field, kind }, index) => {
    return `const wanted${index} = where.${field}${kind === "equal" ? "" : `.${kind}`};`;
  });
  const tests = conditions.map(({ field, kind }, index) => TESTS[kind](`row.${field}`, `wanted${index}`));
  return compile(`(rows, where) => {
    ${wanted.join(" ")}
    const kept = [];
    const test = (row) => { if (${tests.join(" && ") || true}) kept.push(row); };
    if (typeof where.id !== "string") for (const row of rows.values()) test(row);
    else if (rows.has(where.id)) test(rows.get(where.id));
    return kept;
  }`);
}

/** Keeps compiled code by the list of names that it was made for, without building a key for each look-up. */
class CodeCache {
  code;
  #next = new Map();

  under(name) {
    const next = this.#next.get(name);
    if (next) return next;
    return this.#next.set(name, new CodeCache()).get(name);
  }

  underAll(names) {
    let cache = this;
    for (const name of names) cache = cache.under(name);
    return cache;
  }
}

function describeTable(table) {
  const name = getTableName(table);
  const columns = new Map(Object.entries(getTableColumns(table)));
  function column(field) {
    if (!columns.has(field)) throw new Error(`The table ${name} has no field ${field}.`);
    return columns.get(field);
  }
  const copied = (field) => (column(field).dataType === "json" ? `copyJson(row.${field})` : `row.${field}`);
  const stored = (field) => `${copied(field)} ?? ${column(field).notNull ? `refuseNull("${name}.${field}")` : "null"}`;
  const builder = (fields, cell) => compile(`(row, old) => ({ ${fields.map((field) => `${field}: ${cell(field)}`)} })`);
  const all = [...columns.keys()];
  const [filters, comparers, pickers, patchers] = Array.from({ length: 4 }, () => new CodeCache());
  return {
    read: builder(all, copied),
    write: builder(all, stored),
    picking(fields) {
      const cache = pickers.underAll(fields);
      cache.code ??= builder(fields, copied);
      return cache.code;
    },
    patching(patch) {
      let cache = patchers;
      for (const field in patch) cache = cache.under(field);
      if (!cache.code) Object.keys(patch).forEach(column);
      cache.code ??= builder(all, (field) => (field in patch ? stored(field) : `old.${field}`));
      return cache.code;
    },
    filtering(where) {
      let cache = filters;
      for (const field in where) {
        if (where[field] === undefined) throw new Error(`The condition on ${name}.${field} is undefined.`);
        cache = cache.under(field).under(kindOf(where[field]));
      }
      if (!cache.code) Object.keys(where).forEach(column);
      cache.code ??= compileFilter(where);
      return cache.code;
    },
    comparing(fields, descending) {
      const cache = comparers.under(Boolean(descending)).underAll(fields);
      const terms = () => fields.map((field) => `compare(a.${field}, b.${field})`).join(" || ");
      cache.code ??= compile(`(${descending ? "b, a" : "a, b"}) => ${terms()}`);
      return cache.code;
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
    return row && this.#layout.read(row);
  }

  find(where, query) {
    return this.#query(where, query).map(this.#layout.read);
  }

  select(fields, where, query) {
    return this.#query(where, query).map(this.#layout.picking(fields));
  }

  count(where) {
    return this.#matching(where).length;
  }

  put(row) {
    this.#write(row.id, this.#layout.write(row));
  }

  update(id, patch) {
    const old = this.rows.get(id);
    if (old) this.#write(id, this.#layout.patching(patch)(patch, old));
  }

  delete(where) {
    for (const { id } of this.#matching(where)) this.#write(id, undefined);
  }

  #write(id, row) {
    this.#journal.undo?.push([this.rows, id, this.rows.get(id)]);
    setRow(this.rows, id, row);
  }

  #matching(where) {
    return this.#layout.filtering(where)(this.rows, where);
  }

  #query(where, query) {
    const rows = this.#matching(where);
    if (!query || rows.length === 0) return rows;
    const { orderBy, descending, offset = 0, limit = Number.POSITIVE_INFINITY } = query;
    if (orderBy && rows.length > 1) {
      const order = this.#layout.comparing(orderBy, descending);
      if (limit === 1 && offset === 0) return [rows.reduce((first, row) => (order(row, first) < 0 ? row : first))];
      rows.sort(order);
    }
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
