/** Tries every route and stream of the OpenAPI document as everyone who must be refused. */
import { env } from "cloudflare:workers";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { operations } from "../../core/api/operations.ts";
import app from "../../worker/index.ts";
import { furnish } from "./support/furnish.js";
import { exceptions, idFields, requests } from "./support/route-fixtures.js";
import { setUpSignIn, signIn, tokenFor, withToken } from "./support/team.js";
import { fetchServer } from "./support/workspace.js";

const FIXTURES = "See the top of test/worker/support/route-fixtures.js.";
const PARAMETER = /\/([\w-]+)\/\{\w+\}/g;

const document = await (await fetchServer("/api/v1/openapi.json")).json();

function describeRoute(method, path, operation) {
  const reference = operation.requestBody?.content["application/json"]?.schema ?? {};
  const body = reference.$ref ? document.components.schemas[reference.$ref.split("/").at(-1)] : reference;
  const query = (operation.parameters ?? []).filter((parameter) => parameter.in === "query");
  const isId = (field) => /Ids?$|^dependsOn$/.test(field) && idFields[field] !== null;
  const scope = operation.security.find((way) => way.token)?.token[0];
  const streams = operation.responses[200]?.content?.["text/event-stream"];
  return {
    name: `${method} ${path}`,
    method,
    path,
    scope,
    isPublic: operation.security.length === 0,
    personal: operation["x-personal"] === true,
    needsFixture: operation.requestBody?.required || query.some((parameter) => parameter.required),
    collections: [...path.matchAll(PARAMETER)].map(([, collection]) => collection),
    bodyIds: Object.keys(body.properties ?? {}).filter(isId),
    requiredIds: (body.required ?? []).filter(isId),
    listFields: Object.keys(body.properties ?? {}).filter((field) => body.properties[field].type === "array"),
    queryIds: query.map(({ name }) => name).filter(isId),
    transports: [
      {},
      ...(streams || scope === "runner" ? [{ upgrade: "websocket" }, { accept: "text/event-stream" }] : []),
    ],
  };
}

const allRoutes = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) =>
    describeRoute(method.toUpperCase(), path.replace("/api/v1", ""), operation),
  ),
);
const routes = allRoutes.filter((route) => !route.isPublic);
const names = (some) => some.map((route) => route.name).sort();

/** A dependency is of the same kind as what it belongs to. */
const collectionOf = (route, name) =>
  name === "dependencies" || name === "dependsOn" ? route.path.split("/")[1] : (idFields[name] ?? name);

/** A valid request for the route. `idsFor(place)` says whose ids go in each place: a collection in the path, or a field. */
function requestFor(route, idsFor, { fields = route.requiredIds, query } = {}) {
  const idIn = (place) => idsFor(place)[collectionOf(route, place)];
  const fixture = requests[route.name] ?? {};
  const path = route.path.replace(PARAMETER, (_, collection) => `/${collection}/${idIn(collection)}`);
  const given = fields.map((field) => [field, route.listFields.includes(field) ? [idIn(field)] : idIn(field)]);
  const body = route.method === "GET" ? undefined : JSON.stringify({ ...fixture.body, ...Object.fromEntries(given) });
  return { url: `/api/v1${path}?${new URLSearchParams({ ...fixture.query, ...query })}`, method: route.method, body };
}

let victim;
let stranger;
let untouched;
let faults = [];

/** A refused request may still note that its token was used. */
async function storedForVictim() {
  const stored = await victim.stored();
  return { ...stored, database: stored.database.map((row) => row.replace(/"last_used_at":[^,]*/, "")) };
}

async function send({ url, method, body }, headers) {
  const response = await fetchServer(url, { method, body, headers, redirect: "manual" });
  if (response.webSocket) {
    response.webSocket.accept();
    response.webSocket.close(1000);
    return { status: response.status, text: "" };
  }
  if (!response.headers.get("content-type")?.includes("event-stream"))
    return { status: response.status, text: new TextDecoder().decode(await response.arrayBuffer()) };
  await response.body.cancel();
  return { status: response.status, text: "" };
}

/** Notes a fault if the status is not allowed, or if the answer tells anything of the victim's that was not sent. */
async function attempt(route, request, headers, allowed) {
  for (const transport of route.transports) {
    const { status, text } = await send(request, { ...headers, ...transport });
    const unsent = Object.values(victim.ids).filter((known) => !`${request.url}${request.body}`.includes(known));
    const leaked = unsent.filter((known) => text.includes(known));
    if (!allowed(status) || leaked.length > 0)
      faults.push(
        `${route.name} ${request.body ?? ""} ${JSON.stringify(transport)} answered ${status} ${text.slice(0, 300)}`,
      );
  }
}

async function expectRefused(some, { headers }, status, options) {
  expect(some.length).toBeGreaterThan(0);
  for (const route of some)
    await attempt(
      route,
      requestFor(route, () => victim.ids, options),
      headers,
      (given) => given === status,
    );
}

const callers = {};

beforeAll(async () => {
  setUpSignIn();
  // No lease may run out, and so change things, while the test looks for changes.
  env.CW_LEASE_SECONDS = "86400";
  [victim, stranger] = [await furnish("confidential"), await furnish("stranger")];
  const { owner } = victim;
  for (const scope of ["read", "write", "admin", "runner"]) callers[scope] = await tokenFor(owner, [scope]);
  [callers.revoked, callers.expired] = [await tokenFor(owner, ["admin"]), await tokenFor(owner, ["admin"])];
  await owner.call("DELETE /tokens/{id}", { id: callers.revoked.id });
  await env.DB.prepare("UPDATE token SET expires_at = '2020-01-01T00:00:00.000Z' WHERE id = ?")
    .bind(callers.expired.id)
    .run();
  const demoted = await victim.add("owner");
  callers.demoted = await tokenFor(demoted, ["admin"]);
  await owner.call("PATCH /members/{id}", { id: demoted.memberId, body: { role: "viewer" } });
});

describe("the document", () => {
  test("has every route that the Worker serves", () => {
    const served = app.routes.filter(({ method, path }) => !(method === "ALL" && /^(\/api\/v1)?\/\*$/.test(path)));
    const outside = served.filter(({ path }) => !exceptions.undocumented.some((pattern) => pattern.test(path)));
    const asDocumented = ({ method, path }) => `${method} ${path.replace("/api/v1", "").replace(/:(\w+)/g, "{$1}")}`;
    expect(outside.map(asDocumented).sort(), FIXTURES).toEqual(names(allRoutes));
  });

  test("opens no route wider than was agreed", () => {
    expect(names(allRoutes.filter((route) => route.isPublic)), FIXTURES).toEqual(exceptions.public.toSorted());
    const changes = routes.filter((route) => route.method !== "GET" && route.scope);
    const openToViewers = changes.filter((route) => route.personal || route.scope === "read");
    expect(names(openToViewers), FIXTURES).toEqual(exceptions.openToViewers.toSorted());
    const sensitive = routes.filter(({ name }) =>
      /^(?!GET)\w+ .*\/(accounts|secrets|members|workspace)\b|^\w+ \/(webhooks|invitations|audit-entries|workspace\/)/.test(
        name,
      ),
    );
    expect(names(sensitive.filter(({ scope }) => scope && scope !== "admin"))).toEqual([]);
    expect(names(routes.filter(({ scope }) => scope === "runner"))).toEqual(["GET /runners/connect"]);
  });

  test("has no route without a valid fixture", () => {
    const missing = routes.flatMap((route) => {
      const unknown = [...route.collections, ...route.bodyIds, ...route.queryIds].filter(
        (place) => !victim.ids[collectionOf(route, place)],
      );
      if (unknown.length > 0) return `${route.name} needs an id for ${unknown.join(" and ")}.`;
      if (route.needsFixture && !requests[route.name]) return `${route.name} needs an entry in \`requests\`.`;
      const { body } = requestFor(route, () => victim.ids, { fields: route.bodyIds });
      const problem = operations[route.name].body?.safeParse(JSON.parse(body)).error;
      return problem ? `${route.name} has a fixture that is not valid: ${problem.message}` : [];
    });
    expect(missing, FIXTURES).toEqual([]);
  });

  test("is of things that exist: with the right scope, every read and stream answers", async () => {
    const refused = [];
    for (const route of routes.filter(({ method }) => method === "GET")) {
      for (const transport of route.scope === "runner" ? [{ upgrade: "websocket" }] : route.transports) {
        const { headers } = callers[route.scope] ?? victim.owner;
        const { status, text } = await send(
          requestFor(route, () => victim.ids),
          { ...headers, ...transport },
        );
        const expected = exceptions.unreadable[route.name] ?? (transport.upgrade ? 101 : 200);
        if (status !== expected) refused.push(`${route.name} answered ${status} ${text}`);
      }
    }
    expect(refused, FIXTURES).toEqual([]);
  });
});

describe("nothing leaks or changes", () => {
  const needing = (...scopes) => routes.filter(({ scope }) => scopes.includes(scope));
  const beyondRole = (...scopes) => needing(...scopes).filter(({ personal }) => !personal);

  beforeAll(async () => {
    untouched = await storedForVictim();
  });

  afterEach(async () => {
    const found = faults;
    faults = [];
    expect(found).toEqual([]);
    expect(await storedForVictim()).toEqual(untouched);
  });

  test("with no token", () => expectRefused(routes, { headers: {} }, 401));
  test("with a revoked token", () => expectRefused(routes, callers.revoked, 401));
  test("with an expired token", () => expectRefused(routes, callers.expired, 401));

  test("with a run's token", async () => {
    await expectRefused(routes, withToken(victim.run.token), 401);
    expect((await victim.run.request(`/artifacts/${victim.ids.runs}/work.bundle`)).status).toBe(200);
  });

  test("with too little scope", async () => {
    await expectRefused(needing("write", "admin", "runner"), callers.read, 403);
    await expectRefused(needing("admin", "runner"), callers.write, 403);
    await expectRefused(needing("read", "write", "admin"), callers.runner, 403);
    await expectRefused(needing(undefined), callers.admin, 403);
  });

  test("as a viewer, even with an admin token from before", async () => {
    await expectRefused(beyondRole("write", "admin", "runner"), victim.viewer, 403);
    await expectRefused(beyondRole("write", "admin", "runner"), callers.demoted, 403);
    await expectRefused(
      routes.filter(({ personal, collections }) => personal && collections[0] === "tokens"),
      victim.viewer,
      404,
    );
  });

  test("as a member, where an owner is needed", () => expectRefused(beyondRole("admin", "runner"), victim.member, 403));

  test("with an owner's cookie, from another page on the same host", () =>
    expectRefused(routes, { headers: { ...victim.owner.headers, origin: "http://localhost:8080" } }, 403));

  test("with a session that names the workspace without being in it", async () => {
    const inWorkspace = routes.filter(({ scope, name }) => scope && name !== "GET /me");
    await expectRefused(inWorkspace, await signIn(), 403, { query: { workspace: victim.id } });
  });

  test("on a run's routes, with anything but that run's token", async () => {
    for (const { method, path } of app.routes.filter((route) => route.path.startsWith("/run/"))) {
      const url = path.replace(":runId", victim.ids.runs).replace(":name", "work.bundle").replace("*", "info/refs");
      const request = { url, method: method === "ALL" ? "GET" : method };
      const forged = withToken(stranger.run.token.replace(stranger.id, victim.id));
      for (const { headers } of [{ headers: {} }, callers.admin, victim.owner, forged])
        await attempt({ name: path, transports: [{}] }, request, headers, (status) => status === 401);
    }
    const artifact = `/artifacts/${victim.ids.runs}/work.bundle`;
    expect([(await victim.run.request(artifact)).status, (await stranger.run.request(artifact)).status]).toEqual([
      200, 404,
    ]);
  });

  describe("for another workspace's owner", () => {
    let token;
    const headersFor = (route) => (route.scope ? token : stranger.owner).headers;
    const foreignIn = (wanted) => (place) => (place === wanted ? victim.ids : stranger.ids);

    beforeAll(async () => {
      token = await tokenFor(stranger.owner, ["admin"]);
    });

    test("with foreign ids in the path", async () => {
      for (const route of routes.filter(({ collections }) => collections.length > 0)) {
        await attempt(
          route,
          requestFor(route, () => victim.ids),
          headersFor(route),
          (status) => status === 404,
        );
        // A secret is named, not identified, so under one's own project it is one's own.
        for (const inner of route.collections.slice(1).filter((collection) => collection !== "secrets"))
          await attempt(route, requestFor(route, foreignIn(inner)), headersFor(route), (status) =>
            [400, 404].includes(status),
          );
      }
    });

    test("with foreign ids in the query, or none at all", async () => {
      for (const route of routes.filter(({ method }) => method === "GET")) {
        for (const field of [undefined, ...route.queryIds]) {
          const query = { workspace: victim.id, ...(field && { [field]: victim.ids[collectionOf(route, field)] }) };
          const request = requestFor(route, () => stranger.ids, { query });
          await attempt(route, request, headersFor(route), (status) => status < 500);
        }
      }
    });

    test("with foreign ids in the body", async () => {
      for (const route of routes) {
        const allowed = exceptions.ignoringIds.includes(route.name) ? [200] : [400, 404];
        for (const field of route.bodyIds) {
          const request = requestFor(route, foreignIn(field), { fields: [...route.requiredIds, field] });
          await attempt(route, request, headersFor(route), (status) => allowed.includes(status));
        }
      }
    });

    test("who changes and finally deletes their own", async () => {
      const changes = routes.filter(
        ({ method, scope, collections }) => method !== "GET" && scope && collections.length === 0,
      );
      for (const route of changes.toSorted(
        (a, b) => (a.name === "DELETE /workspace") - (b.name === "DELETE /workspace"),
      ))
        await attempt(
          route,
          requestFor(route, () => stranger.ids),
          token.headers,
          (status) => status < 500,
        );
      expect((await token.request("/me")).status).toBe(401);
    });
  });
});
