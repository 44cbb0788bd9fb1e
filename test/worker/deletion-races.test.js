/** A request meets the deletion of what it works on, at every point where it could, and never answers 500. */
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { REPOSITORY_URL } from "./support/git-host.js";
import { databaseRows, objectRows, withSettings } from "./support/team.js";
import { createWorkspace } from "./support/workspace.js";

const database = env.DB;

/** Runs `interrupt` just before D1's query with this number. Returns a function that says whether there was one. */
function interruptAt(number, interrupt) {
  let queries = 0;
  const before = async () => ++queries === number && interrupt();
  const statementOf = (real) => ({
    real,
    bind: (...values) => statementOf(real.bind(...values)),
    ...Object.fromEntries(["run", "all", "raw"].map((name) => [name, () => before().then(() => real[name]())])),
  });
  const batch = (statements) => before().then(() => database.batch(statements.map((one) => one.real ?? one)));
  withSettings({ DB: { prepare: (text) => statementOf(database.prepare(text)), batch } });
  return () => {
    env.DB = database;
    return queries >= number;
  };
}

const name = "Raced";
const ofProject = ({ project }) => `/projects/${project.id}`;
const made = (route, body) => async (workspace) =>
  `${route}/${(await workspace.api.call(`POST ${route}`, { body })).id}`;
const ofWorkspace = () => "/workspace?confirm=Test";
const newInitiative = ({ project }) => ["POST", "/initiatives", { name, projectId: project.id }];
const patch = (_, path) => ["PATCH", path, { name }];

/** Each has the path of one thing, and two requests: the one that is interrupted, and by default a deletion of it. */
const races = {
  "an initiative is made in a project": [ofProject, newInitiative],
  "a project is deleted while an initiative is made": [ofProject, (_, path) => ["DELETE", path], newInitiative],
  "a project is edited": [ofProject, patch],
  "a secret is set": [ofProject, (_, path) => ["PUT", `${path}/secrets/KEY`, { value: "made-up" }]],
  "a project's container is set up": [ofProject, (_, path) => ["PATCH", `${path}/container`, { reuseSetup: false }]],
  "an account is edited": [made("/accounts", { name, apiKey: "made-up-key" }), patch],
  "a profile is edited": [made("/profiles", { name }), patch],
  "a webhook is edited": [made("/webhooks", { name, url: "https://hooks.example.com/in" }), patch],
  "a project is made in a workspace": [ofWorkspace, () => ["POST", "/projects", { name, url: REPOSITORY_URL }]],
  "an initiative is made in a workspace": [ofWorkspace, newInitiative],
};

test.each(Object.keys(races))("%s", async (race) => {
  const [pathOf, first, second = (_, path) => ["DELETE", path]] = races[race];
  const statuses = new Set();
  for (let number = 1; ; number++) {
    const workspace = await createWorkspace({ account: false });
    const path = await pathOf(workspace);
    const send = async ([method, url, body]) =>
      (await workspace.request(url, { method, body: JSON.stringify(body) })).status;
    let interrupting;
    const finish = interruptAt(number, async () => {
      env.DB = database;
      const other = send(second(workspace, path));
      // An object's own write may be what is held up, and a deletion would wait for it.
      interrupting = other;
      await Promise.race([other, scheduler.wait(500)]);
    });
    const status = await send(first(workspace, path));
    if (!finish()) break;
    statuses.add(status).add(await interrupting);
    if (pathOf !== ofWorkspace) continue;
    expect((await databaseRows()).filter((row) => row.includes(workspace.id))).toEqual([]);
    expect(await objectRows(env.WORKSPACE.getByName(workspace.id))).not.toContainEqual(
      expect.stringMatching(/^demand/),
    );
  }
  expect([...statuses].filter((status) => status >= 500)).toEqual([]);
  expect([...statuses].some((status) => status >= 400)).toBe(true);
});
