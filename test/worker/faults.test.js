/** What the Worker does when D1 or an object fails under it. */
import { env } from "cloudflare:workers";
import { v7 as uuidv7 } from "uuid";
import { expect, test } from "vitest";
import { withRetries } from "../../durable-objects/shared/objects.ts";
import { withSettings } from "./support/team.js";
import { createWorkspace } from "./support/workspace.js";

const database = env.DB;

test.each([
  [{ retryable: true }, 3, "busy or restarting"],
  [{ durableObjectReset: true }, 3, "busy or restarting"],
  [{ retryable: true, overloaded: true }, 1, "busy or restarting"],
  [{}, 1, "Its own words"],
])("an object that fails with %o is tried %i times, each with a fresh stub", async (marks, tries, message) => {
  const stubs = new Set();
  const call = async (stub) => {
    stubs.add(stub);
    throw Object.assign(new Error("Its own words"), marks);
  };
  await expect(withRetries(() => ({}), call)).rejects.toThrow(message);
  expect(stubs.size).toBe(tries);
});

test("a branch stays claimed when it is not known whether its initiative was made", async () => {
  const { api, project } = await createWorkspace();
  const create = () => api.call("POST /initiatives", { body: { name: "Same", projectId: project.id } });
  const objects = env.INITIATIVE;
  const losingAnswers = (name) => ({
    async execute(...args) {
      await objects.getByName(name).execute(...args);
      throw Object.assign(new Error("Network connection lost."), { retryable: true });
    },
  });
  withSettings({ INITIATIVE: { getByName: losingAnswers } });
  await expect(create()).rejects.toMatchObject({ status: 503 });
  env.INITIATIVE = objects;
  await create();
  expect((await api.all("GET /initiatives")).map(({ branch }) => branch)).toEqual(["cw/same", "cw/same-2"]);
});

test("a claim whose initiative was never made keeps its project only while it might yet be", async () => {
  const { api, project, id } = await createWorkspace();
  const claimAt = (msecs) =>
    env.DB.prepare("INSERT OR REPLACE INTO branch_claim VALUES (?, ?, ?, 'repository', 'cw/stray')")
      .bind(uuidv7({ msecs }), id, project.id)
      .run();
  await claimAt(Date.now());
  await expect(api.call("DELETE /projects/{id}", project)).rejects.toThrow("has 1 initiative");
  await claimAt(Date.now() - 120_000);
  await api.call("DELETE /projects/{id}", project);
});

/** Has D1 fail the next statements that match. */
function refuseWrites(pattern, times) {
  let left = times;
  const prepare = (statement) =>
    database.prepare(pattern.test(statement) && left-- > 0 ? "SELECT * FROM an_outage" : statement);
  withSettings({ DB: { prepare, batch: (statements) => database.batch(statements) } });
}

test("a request's outcome survives D1's failing to note it for its Idempotency-Key", async () => {
  const workspace = await createWorkspace();
  const post = async (key, body) => {
    const init = { method: "POST", body: JSON.stringify(body), headers: { "idempotency-key": key } };
    return (await workspace.request("/profiles", init)).status;
  };
  refuseWrites(/^update "idempotency" set .*"sealed_body"/, 1);
  expect([await post("a", { name: "A" }), await post("a", { name: "A" })]).toEqual([201, 201]);
  refuseWrites(/^delete from "idempotency" [^<]*$/, 1);
  expect([await post("b", { name: "A" }), await post("b", { name: "B" })]).toEqual([409, 201]);
  refuseWrites(/^update "idempotency" set .*"sealed_body"/, 100);
  expect(await post("c", { name: "C" })).toBe(201);
});

test("a token works while its last use cannot be noted", async () => {
  const { api, id } = await createWorkspace();
  await env.DB.prepare("UPDATE token SET last_used_at = NULL WHERE id = ?").bind(id).run();
  refuseWrites(/^update "token"/, 100);
  expect((await api.call("GET /projects")).total).toBe(1);
});
