import { expect, test } from "vitest";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { createMemoryStore } from "../support/memory-store.js";

const event = (seq) => ({ id: String(seq), seq, event: { payload: { keys: ["a"] } } });

test("a transaction that throws leaves nothing behind", () => {
  const { store, transaction } = createMemoryStore(workspaceObjectTables);
  for (const seq of [1, 2]) store.event.put(event(seq));
  const failing = () => {
    store.event.put(event(3));
    store.event.update("1", { seq: 9 });
    store.event.delete({ seq: { atMost: 2 } });
    store.event.put({ id: "4" });
  };
  expect(() => transaction(failing)).toThrow("NOT NULL");
  expect(store.event.find({}, { orderBy: ["seq"] })).toEqual([event(1), event(2)]);
});

test("rows are copied on the way in and on the way out", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  const given = event(1);
  store.event.put(given);
  for (const row of [given, store.event.get("1"), ...store.event.find({}), ...store.event.select(["event"], {})])
    row.event.payload.keys.push("b");
  expect(store.event.get("1")).toEqual(event(1));
});

test("queries filter, order and page", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  for (const seq of [3, 1, 5, 2, 4]) store.event.put(event(seq));
  const query = { orderBy: ["seq"], descending: true, offset: 1, limit: 2 };
  expect(store.event.select(["seq"], { seq: { above: 1 } }, query)).toEqual([{ seq: 4 }, { seq: 3 }]);
  expect(store.event.count({ seq: { in: [1, 5, 7] } })).toBe(2);
});

test("the first row of an order is the same with a limit of one as without", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  for (const seq of [3, 1, 5, 2, 4]) store.event.put(event(seq));
  expect(store.event.find({}, { orderBy: ["seq"], limit: 1 })).toEqual([event(1)]);
  expect(store.event.find({}, { orderBy: ["seq"], descending: true, limit: 1 })).toEqual([event(5)]);
});

test("an update copies what it is given, and an unknown field or a null is refused each time", () => {
  const { store } = createMemoryStore(workspaceObjectTables);
  store.event.put(event(1));
  const patch = { event: { payload: { keys: ["b"] } } };
  store.event.update("1", patch);
  patch.event.payload.keys.push("c");
  expect(store.event.get("1")).toEqual({ id: "1", seq: 1, event: { payload: { keys: ["b"] } } });
  for (const _ of [1, 2]) {
    expect(() => store.event.update("1", { colour: "red" })).toThrow("no field colour");
    expect(() => store.event.count({ colour: "red" })).toThrow("no field colour");
    expect(() => store.event.update("1", { seq: null })).toThrow("NOT NULL");
  }
});
