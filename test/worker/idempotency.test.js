/** A creating POST that is sent again with its Idempotency-Key makes nothing twice, wherever the first try ended. */
import { env } from "cloudflare:workers";
import { beforeEach, describe, expect, test } from "vitest";
import { REPOSITORY_URL } from "./support/git-host.js";
import { createTeam, newLogin, setUpSignIn, signIn, withSettings, withToken } from "./support/team.js";

beforeEach(setUpSignIn);

const name = "Once";
const post = (caller, path, body) =>
  caller.request(path, { method: "POST", body: JSON.stringify(body), headers: { "idempotency-key": "one" } });
const addProject = (owner) => owner.call("POST /projects", { body: { name: "Sample", url: REPOSITORY_URL } });
const hook = { name, url: "https://hooks.example.com/in" };

/** Each gives the collection, and a body to post to it. */
const creations = {
  initiative: async (owner) => ["/initiatives", { name, projectId: (await addProject(owner)).id }],
  async page(owner) {
    const { id } = await owner.call("POST /initiatives", { body: { name, projectId: (await addProject(owner)).id } });
    return [`/initiatives/${id}/pages`, { title: name }];
  },
  project: () => ["/projects", { name, url: REPOSITORY_URL }],
  account: () => ["/accounts", { name, apiKey: "made-up-key" }],
  profile: () => ["/profiles", { name }],
  token: () => ["/tokens", { name }],
  login: () => ["/logins", { name, hash: crypto.randomUUID().replaceAll("-", "").repeat(2) }, "/tokens"],
  invitation: () => ["/invitations", { login: newLogin() }],
  webhook: () => ["/webhooks", hook],
  delivery: async (owner) => [`/webhooks/${(await owner.call("POST /webhooks", { body: hook })).id}/deliveries`],
};

/** Until the function that it returns is called, the objects do what they are asked, and their answers are lost. */
function loseAnswers() {
  const real = { INITIATIVE: env.INITIATIVE, WORKSPACE: env.WORKSPACE };
  const losing = (namespace) => ({
    getByName: (objectName) =>
      new Proxy(
        {},
        {
          get:
            (_, method) =>
            async (...args) => {
              const result = await namespace.getByName(objectName)[method](...args);
              if (method === "takeRequests") return result;
              throw new Error("Network connection lost.");
            },
        },
      ),
  });
  withSettings({ INITIATIVE: losing(real.INITIATIVE), WORKSPACE: losing(real.WORKSPACE) });
  return () => Object.assign(env, real);
}

const interruptions = {
  async "failed after storing it"(send) {
    const restore = loseAnswers();
    expect((await send()).status).toBe(500);
    restore();
  },
  async "died before noting its outcome"(send, workspaceId) {
    expect((await send()).ok).toBe(true);
    await env.DB.prepare("UPDATE idempotency SET status = NULL, sealed_body = NULL WHERE workspace_id = ?")
      .bind(workspaceId)
      .run();
    expect((await send()).status).toBe(423);
    const { now } = Date;
    Date.now = () => now() + 61_000;
    return () => Object.assign(Date, { now });
  },
};

describe.each(Object.keys(interruptions))("after a first try that %s", (interruption) => {
  test.for(Object.keys(creations))("there is one %s", async (kind, { onTestFinished }) => {
    const { owner, id } = await createTeam();
    const [path, body, listPath = path] = await creations[kind](owner);
    const list = async () => (await (await owner.request(listPath)).json()).items;
    const before = await list();
    const restore = await interruptions[interruption](() => post(owner, path, body), id);
    onTestFinished(() => void restore?.());

    const response = await post(owner, path, body);
    const made = await response.json();
    expect(response.ok, made.message).toBe(true);
    const added = (await list()).filter((item) => !before.some((earlier) => earlier.id === item.id));
    expect(added.map((item) => item.id)).toEqual([made.id]);
    if (kind === "initiative") expect(made.branch).toBe("cw/once");
    if (kind === "token") expect((await withToken(made.token).call("GET /me")).credential.id).toBe(made.id);
  });
});

test("there is one workspace, although the first try moved the session into it", async () => {
  const person = await signIn();
  const made = [];
  for (const _ of [1, 2, 3]) made.push((await (await post(person, "/workspaces", { name })).json()).id);
  const { workspaces } = await person.call("GET /me");
  expect(made).toEqual(Array(3).fill(workspaces[0].id));
  expect(workspaces).toHaveLength(1);
});

test("a retry does not bring back an initiative that has been deleted since", async () => {
  const { owner } = await createTeam();
  const [path, body] = await creations.initiative(owner);
  await interruptions["failed after storing it"](() => post(owner, path, body));
  const [first] = await owner.api.all("GET /initiatives");
  await owner.call("DELETE /initiatives/{id}", first);
  expect((await post(owner, path, body)).status).toBe(409);
  await owner.call("DELETE /projects/{id}", { id: body.projectId });
});

test("the key of a request that failed can be used for another request", async () => {
  const { owner } = await createTeam();
  await interruptions["failed after storing it"](() => post(owner, "/profiles", { name }));
  expect(await (await post(owner, "/profiles", { name: "Other" })).json()).toMatchObject({ name: "Other" });
});
