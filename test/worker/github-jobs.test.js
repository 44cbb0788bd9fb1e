/** A project's real GitHub object and client, on github.com's addresses, with answers that each test scripts. */

import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, onTestFinished, test, vi } from "vitest";
import { githubObjectTables } from "../../core/tables/github-object.ts";
import { sqlStore } from "../../durable-objects/base/sql-store.ts";
import { openClient, refusalOf } from "../../durable-objects/github/clients.ts";
import { addLink } from "../../durable-objects/github/jobs/links.ts";
import { agentTask } from "../support/initiatives.js";
import { until } from "../support/scripted-runner.js";
import { createWorkspace } from "./support/workspace.js";

const refusal = (status, message, headers) => Response.json({ message }, { status, headers });

/** An initiative with pull request 7. `answers` are by method and the path after the repository's. */
async function onGitHub(answers) {
  const workspace = await createWorkspace();
  const { id } = workspace.project;
  const initiative = await workspace.initiative({ tasks: [agentTask("a")], start: false });
  await workspace.api.call("PATCH /projects/{id}", { id, body: { credential: "made-up-token" } });
  await env.DB.prepare("UPDATE project SET url = 'https://github.com/acme/app.git' WHERE id = ?").bind(id).run();
  const requests = [];
  vi.stubGlobal("fetch", async (url, { method, body }) => {
    const route = `${method} ${new URL(url).pathname.replace("/repos/acme/app", "")}`;
    requests.push({ route, body });
    return answers[route]?.() ?? refusal(404, "Not Found");
  });
  const object = env.GITHUB.getByName(`${workspace.id}:${id}`);
  const inStore = (use) => runInDurableObject(object, (_, { storage }) => use(sqlStore(storage, githubObjectTables)));
  await inStore((store) => void addLink({ store }, { id: initiative.id, kind: "own", pullNumber: 7 }));
  onTestFinished(() => object.erase());
  return { workspace, initiative, object, requests, inStore };
}

const pause = { kind: "comment", number: 7, isPull: true, commentId: 1, login: "writer", body: "/cw pause" };
const PERMISSION = "GET /collaborators/writer/permission";

test("a command that is given up is told of in the inbox, and on GitHub once that takes a reply", async () => {
  const replies = [refusal(403, "Issue is locked"), Response.json({ id: 2 })];
  const { initiative, object, requests } = await onGitHub({
    [PERMISSION]: () => refusal(403, "Resource not accessible"),
    "GET /issues/7/comments": () => Response.json([]),
    "POST /issues/7/comments": () => replies.shift(),
  });
  await object.enqueue(pause);
  await until(() => replies.length === 0);
  const title = "A command from writer on #7 was given up";
  expect(requests.at(-1).body).toContain(`**${title}.** GitHub answered 403: Resource not accessible`);
  expect(await initiative.inbox()).toMatchObject([{ title }]);
});

test("a command that lacks only its reaction is not said to be given up", async () => {
  const { initiative, object, requests, inStore } = await onGitHub({
    [PERMISSION]: () => Response.json({ permission: "write" }),
  });
  await object.enqueue(pause);
  await until(() =>
    inStore((store) => store.job.find({}).every(({ job }) => !["comment", "dropped"].includes(job.kind))),
  );
  expect(requests.map(({ route }) => route)).not.toContain("POST /issues/7/comments");
  expect((await initiative.read()).paused).toBe(true);
});

test("GraphQL's rate limit, which comes with status 200, is a wait like any other", async () => {
  const headers = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(Math.ceil(Date.now() / 1000) + 600) };
  const errors = [{ type: "RATE_LIMITED", message: "API rate limit exceeded" }];
  vi.stubGlobal("fetch", async () => Response.json({ errors }, { headers }));
  const github = await openClient(env, { token: () => "made-up-token" });
  expect((await github.graphql("{ viewer { login } }").catch(refusalOf))?.waitMs).toBeGreaterThan(500_000);
});

test("opening a pull request by hand starts a wait, and keeps to one", async () => {
  const { initiative, object, requests } = await onGitHub({
    "GET /pulls/7": () => refusal(403, "You have exceeded a secondary rate limit.", { "retry-after": "600" }),
  });
  for (const _ of [1, 2])
    expect(JSON.stringify(await object.openNow(initiative.id))).toContain("rate limit is reached");
  expect(requests).toHaveLength(1);
});

test.each([
  [4000, false],
  [2000, true],
])("with %i of 5,000 requests left, the next poll waits for the new hour: %s", async (remaining, waits) => {
  const reset = Math.ceil(Date.now() / 1000) + 3000;
  const headers = { "x-ratelimit-limit": 5000, "x-ratelimit-remaining": remaining, "x-ratelimit-reset": reset };
  const pull = { number: 7, state: "open", html_url: "https://github.com/acme/app/pull/7", head: {}, base: {} };
  const { initiative, object, inStore } = await onGitHub({ "GET /pulls/7": () => Response.json(pull, { headers }) });
  await object.enqueue({ kind: "reconcile", initiativeId: initiative.id });
  const later = { id: `reconcile:${initiative.id}`, dueAt: { above: Date.now() + 200_000 } };
  const { dueAt } = await until(() => inStore((store) => store.job.find(later)[0]));
  expect(dueAt > reset * 1000).toBe(waits);
});
