import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { unpackTar } from "modern-tar";
import { beforeAll, expect, test } from "vitest";
import { until } from "../support/scripted-runner.js";
import { furnish } from "./support/furnish.js";
import { createTeam, databaseRows, follow, setUpSignIn, tokenFor } from "./support/team.js";

const LATE_ROWS = 4500;

let team;
let neighbour;

beforeAll(async () => {
  setUpSignIn();
  env.CW_LEASE_SECONDS = "86400";
  [team, neighbour] = [await furnish("ours"), await furnish("neighbours")];
  // Tables that the product has never heard of, one of them many pages long, and neither with a foreign key.
  await env.DB.exec("CREATE TABLE added_later (workspace_id TEXT, number INTEGER, words TEXT, sealed_thing TEXT)");
  await env.DB.exec("CREATE TABLE under_project (project_id TEXT)");
  await env.DB.prepare(
    `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${LATE_ROWS})
     INSERT INTO added_later SELECT ?, i, CASE WHEN i % 1000 = 0 THEN hex(zeroblob(400000)) END, 'v1.sealed' FROM n`,
  )
    .bind(team.id)
    .run();
  for (const { ids } of [team, neighbour])
    await env.DB.prepare("INSERT INTO under_project VALUES (?)").bind(ids.projects).run();
});

test("every kind of Durable Object is accounted for", () => {
  const bound = Object.keys(env).filter(
    (name) => !name.startsWith("__") && env[name]?.constructor.name === "DurableObjectNamespace",
  );
  // A sandbox keeps nothing once its run has ended, and a preview's object never stores anything.
  const covered = ["WORKSPACE", "INITIATIVE", "GITHUB", "SANDBOX", "PREVIEW"];
  const advice = "Add it to worker/services/export.ts, durable-objects/workspace/erasure.ts and furnish.js.";
  expect(bound).toContain("WORKSPACE");
  expect(
    bound.filter((name) => !covered.includes(name)),
    advice,
  ).toEqual([]);
});

test("an export holds every row and file of the workspace, none of its keys, and nothing of another's", async () => {
  const response = await team.owner.request("/workspace/export");
  const entries = await unpackTar(response.body.pipeThrough(new DecompressionStream("gzip")));
  const files = entries.map(({ header, data }) => ({ name: header.name, text: new TextDecoder().decode(data) }));
  const rowsIn = (folder) =>
    files.flatMap(({ name, text }) => {
      const table = new RegExp(`^${folder}/(\\w+)\\.\\d+\\.jsonl$`).exec(name)?.[1];
      return table
        ? text
            .trim()
            .split("\n")
            .map((line) => ({ table, row: JSON.parse(line) }))
        : [];
    });
  const countsOf = (tables) =>
    Object.fromEntries(Object.entries(Object.groupBy(tables, String)).map(([name, all]) => [name, all.length]));
  const exported = (folder) => countsOf(rowsIn(folder).map(({ table }) => table));
  const held = (rows) => countsOf(rows.map((row) => row.split(" ", 1)[0]));

  const stored = await team.stored();
  // A session is its user's, and only points at a workspace.
  const { session: _, ...inDatabase } = held(stored.database);
  expect(exported("database")).toEqual({ ...inDatabase, user: 3, under_project: 1 });
  expect(exported("workspace")).toEqual(held(stored.workspace));
  expect(exported(`initiatives/${team.ids.initiatives}`)).toEqual(held(stored.initiative));
  expect(exported(`github/${team.ids.projects}`)).toEqual(held(stored.github));
  const numbers = rowsIn("database").flatMap(({ table, row }) => (table === "added_later" ? row.number : []));
  expect(numbers).toEqual(Array.from({ length: LATE_ROWS }, (_, index) => index + 1));
  expect(files.filter(({ name }) => name.startsWith("files/"))).toHaveLength(stored.files.length);
  expect(files.find(({ name }) => name.endsWith(`${team.ids.runs}/work.bundle`)).text).toBe(team.marker);
  expect(files.at(-1)).toMatchObject({ name: "manifest.json", text: expect.stringContaining(team.id) });

  const everything = JSON.stringify(files);
  for (const absent of [
    team.secret,
    "sealed",
    "whsec_",
    '"hash',
    neighbour.marker,
    neighbour.id,
    neighbour.owner.login,
  ])
    expect(everything.includes(absent), absent).toBe(false);
});

test("deletion needs the name, removes everything, ends runs and streams, and spares the neighbours", async () => {
  const { owner, ids } = team;
  await expect(owner.call("DELETE /workspace", { query: { confirm: "Ours" } })).rejects.toThrow('its name, "ours"');
  const streams = await Promise.all(
    ["/events", `/agents/${ids.agents}/transcript`].map((path) => follow(team.viewer, path)),
  );
  const spared = await neighbour.stored();
  await owner.call("DELETE /workspace", { query: { confirm: "ours" } });

  await until(() => streams.every((stream) => stream.ended));
  expect((await team.run.request("/spec")).status).toBe(401);
  expect(await team.stored()).toEqual({ database: [], workspace: [], initiative: [], github: [], files: [] });
  const rows = await databaseRows();
  expect(rows.filter((row) => [ids.projects, ids.tasks, '"ours"'].some((trace) => row.includes(trace)))).toEqual([]);
  await until(async () => (await team.alarms()).every((alarm) => alarm === null));
  expect(await owner.call("GET /me")).toMatchObject({ workspace: null, workspaces: [] });
  expect(await neighbour.stored()).toEqual(spared);
  expect(rows.filter((row) => row.startsWith("under_project"))).toHaveLength(1);
});

test("a deletion that breaks off has already locked everyone out, and finishes by itself", async () => {
  const { id, owner, object } = await createTeam("Doomed");
  const token = await tokenFor(owner, ["admin"]);
  const traces = async () => (await databaseRows()).filter((row) => row.includes(id));
  await env.DB.exec("CREATE TRIGGER stuck BEFORE DELETE ON workspace BEGIN SELECT RAISE(FAIL, 'down'); END");
  await token.call("DELETE /workspace", { query: { confirm: "Doomed" } });
  await expect(token.call("GET /me")).rejects.toMatchObject({ status: 401 });
  expect(await traces()).not.toEqual([]);
  await env.DB.exec("DROP TRIGGER stuck");
  await runInDurableObject(object, (_, { storage }) => void storage.sql.exec("UPDATE erasure SET due_at = 1"));
  await runDurableObjectAlarm(object);
  expect(await traces()).toEqual([]);
});
