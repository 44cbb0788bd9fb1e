import { env } from "cloudflare:workers";
import { describe, expect, test } from "vitest";
import { operations } from "../../core/api/operations.ts";
import { agentTask, commandTask } from "../support/initiatives.js";
import { CREDENTIAL, urlOf } from "./support/git-host.js";
import { createWorkspace, fetchServer } from "./support/workspace.js";

const post = (workspace, path, body, headers) =>
  workspace.request(path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body), headers });

describe("every route", () => {
  test("is in the public OpenAPI document, with the schema that validates it", async () => {
    const document = await (await fetchServer("/api/v1/openapi.json")).json();
    for (const route of Object.keys(operations)) {
      const [method, path] = route.split(" ");
      expect(document.paths[`/api/v1${path}`]?.[method.toLowerCase()], route).toBeDefined();
    }
    const { schema } = document.paths["/api/v1/accounts"].post.requestBody.content["application/json"];
    expect(schema.required).toEqual(["name", "apiKey"]);
    expect(await (await fetchServer("/api/v1/health")).json()).toEqual({ status: "ok" });
  });

  test("fails in one shape, without a stack", async () => {
    const workspace = await createWorkspace();
    const missing = await workspace.request("/tasks/nothing");
    expect(await missing.json()).toEqual({
      code: "NOT_FOUND",
      message: 'No task has the id "nothing".',
      status: 404,
      requestContext: { requestId: missing.headers.get("x-request-id"), method: "GET", path: "/api/v1/tasks/nothing" },
    });
    expect((await fetchServer("/api/v1/projects")).status).toBe(401);
    expect((await workspace.request("/nowhere")).status).toBe(404);
    expect(await (await post(workspace, "/accounts", { name: "", extra: 1 })).json()).toMatchObject({
      status: 422,
      code: "VALIDATION_ERROR",
      details: {
        fieldErrors: {
          name: ["must not be empty"],
          apiKey: [expect.any(String)],
          "(root)": [expect.stringContaining("extra")],
        },
      },
    });
    expect(await (await post(workspace, "/accounts", '{"name": ')).json()).toMatchObject({
      status: 422,
      message: expect.stringContaining("not valid JSON"),
    });
  });

  test("names the limit that a request is over", async () => {
    const workspace = await createWorkspace();
    const initiative = await workspace.initiative();
    const put = (tasks) => initiative.call("PUT /plan", { body: { phases: [{ key: "p", name: "P", tasks }] } });
    await expect(put(Array.from({ length: 10_001 }, (_, index) => agentTask(`t${index}`)))).rejects.toThrow(
      "10,000 tasks",
    );
    await expect(put([agentTask("a", { description: "é".repeat(140_000) })])).rejects.toThrow("256 KB");
    await expect(put([agentTask("a", { dependsOn: Array(200_000).fill(1) })])).rejects.toMatchObject({ status: 422 });
    expect(await (await post(workspace, "/accounts", " ".repeat(21 * 2 ** 20))).json()).toMatchObject({
      status: 413,
      message: expect.stringContaining("20 MB"),
    });
    await expect(workspace.api.call("GET /tasks", { query: { limit: 201 } })).rejects.toThrow("limited to 200");
    expect((await initiative.read()).taskCount).toBe(0);
  });

  test("serves a POST once for its Idempotency-Key", async () => {
    const workspace = await createWorkspace();
    const body = { name: "Once", projectId: workspace.project.id };
    const headers = { "idempotency-key": "one" };
    const racing = await Promise.all(Array.from({ length: 5 }, () => post(workspace, "/initiatives", body, headers)));
    expect(racing.map(({ status }) => status).filter((status) => status !== 201 && status !== 423)).toEqual([]);
    const again = await post(workspace, "/initiatives", body, headers);
    const { items } = await workspace.api.call("GET /initiatives");
    expect([again.status, [await again.json()]]).toEqual([201, items]);
    expect((await post(workspace, "/initiatives", { ...body, name: "Other" }, headers)).status).toBe(409);
  });

  test("pages, orders, filters and searches, taking any text as text", async () => {
    const workspace = await createWorkspace();
    const odd = `50% of '_' "名前" ${"long ".repeat(20)}name`;
    const initiative = await workspace.initiative({
      tasks: [commandTask("b", { priority: "high" }), commandTask("a", { name: odd }), commandTask("c")],
      start: false,
    });
    const keys = async (query) => (await initiative.call("GET /tasks", { query })).items.map(({ key }) => key);
    expect(await keys({})).toEqual(["b", "a", "c"]);
    expect(await keys({ orderBy: "key", order: "desc" })).toEqual(["c", "b", "a"]);
    expect(await initiative.call("GET /tasks", { query: { page: 2, limit: 2 } })).toMatchObject({
      items: [{ key: "c" }],
      total: 3,
      page: 2,
      limit: 2,
    });
    expect(await keys({ priority: "high" })).toEqual(["b"]);
    expect(await keys({ q: odd.toUpperCase() })).toEqual(["a"]);
    expect(await keys({ q: "%" })).toEqual(["a"]);
  });

  test("refuses an edit from a stale version", async () => {
    const initiative = await (await createWorkspace()).initiative();
    const { version } = await initiative.read();
    await initiative.call("PATCH ", { body: { name: "First", version } });
    await expect(initiative.call("PATCH ", { body: { name: "Second", version } })).rejects.toMatchObject({
      status: 409,
    });
    expect((await initiative.read()).name).toBe("First");
  });
});

test("tokens, keys, credentials and secrets are never stored or returned as given", async () => {
  const { api, token } = await createWorkspace();
  const account = await api.call("POST /accounts", { body: { name: "Second", apiKey: "made-up-second-key" } });
  const project = await api.call("POST /projects", {
    body: { name: "Private", url: urlOf("private"), credential: CREDENTIAL },
  });
  const secret = await api.call("PUT /projects/{id}/secrets/{name}", {
    id: project.id,
    name: "DB_URL",
    body: { value: "made-up-secret" },
  });
  const tables = await env.DB.batch(
    ["token", "account", "project", "secret", "idempotency"].map((name) => env.DB.prepare(`SELECT * FROM ${name}`)),
  );
  const everything = JSON.stringify([tables, account, project, secret, await api.all("GET /accounts")]);
  expect(everything).toContain("DB_URL");
  for (const given of [token, "made-up-second-key", CREDENTIAL, "made-up-secret"])
    expect(everything).not.toContain(given);
  await expect(
    api.call("PATCH /accounts/{id}", { id: account.id, body: { baseUrl: "https://elsewhere.example.com" } }),
  ).rejects.toThrow("give the key again");
});

describe("a project", () => {
  test.each([
    [{ url: urlOf("empty") }, "is empty"],
    [{ url: urlOf("absent") }, "No repository was found"],
    [{ url: urlOf("trunk"), defaultBranch: "main" }, 'has no branch "main". It has: release, trunk'],
    [{ url: urlOf("private") }, "Give the project a credential"],
    [{ url: urlOf("private"), credential: "wrong" }, "refused the project's credential"],
    [{ url: "https://me:secret@git.example.com/a.git" }, "must not hold a user name or password"],
    [{ url: urlOf("trunk"), defaultBranch: "--upload-pack=x" }, "not a valid git branch name"],
    [{ path: "/somewhere" }, "only under `cw serve`"],
    [{}, "either url or path"],
  ])("from %j is refused, and nothing is stored", async (location, cause) => {
    const { api } = await createWorkspace();
    await expect(api.call("POST /projects", { body: { name: "Bad", ...location } })).rejects.toThrow(cause);
    expect((await api.call("GET /projects")).total).toBe(1);
  });

  test("takes its host's default branch and address, and is unverified without a verify command", async () => {
    const { api } = await createWorkspace();
    const project = await api.call("POST /projects", {
      body: { name: "Trunk", url: urlOf("trunk").replace(/\.git$/, "") },
    });
    expect(project).toMatchObject({ defaultBranch: "trunk", url: urlOf("trunk"), verified: false });
  });

  test("cannot be removed from under an initiative", async () => {
    const workspace = await createWorkspace();
    const initiative = await workspace.initiative();
    const remove = () => workspace.api.call("DELETE /projects/{id}", { id: workspace.project.id });
    await expect(remove()).rejects.toThrow("has 1 initiative");
    await initiative.call("DELETE ");
    await remove();
    expect((await workspace.api.call("GET /projects")).total).toBe(0);
  });
});

describe("an initiative", () => {
  test("gets a valid branch of its own from a name in any script", async () => {
    const workspace = await createWorkspace();
    const branchFor = async (name) => (await workspace.initiative({ name })).branch;
    expect(await branchFor("速率 限制: Ünï/../code.lock")).toBe("cw/速率-限制-ünï-code-lock");
    expect(await branchFor("🚀")).toBe("cw/initiative");
    expect(await branchFor("Taken")).toBe("cw/taken-2");
    expect((await Promise.all(["Same", "Same", "same"].map(branchFor))).sort()).toEqual([
      "cw/same",
      "cw/same-2",
      "cw/same-3",
    ]);
  });

  test("has a budget unless that is removed", async () => {
    const workspace = await createWorkspace();
    expect((await (await workspace.initiative()).read()).budgetUsd).toBe(25);
    expect((await (await workspace.initiative({ budgetUsd: null })).read()).budgetUsd).toBeNull();
  });

  test("does not start without tasks, or without an account if a task needs a model", async () => {
    const workspace = await createWorkspace({ account: false });
    await expect((await workspace.initiative()).call("POST /start")).rejects.toThrow("has no tasks");
    const initiative = await workspace.initiative({ tasks: [commandTask("a"), agentTask("b")], start: false });
    await expect(initiative.call("POST /start")).rejects.toThrow(
      'The task "b" needs a model, but the workspace has no account',
    );
    expect(await initiative.read()).toMatchObject({ mode: "planning", started: false });
  });
});
