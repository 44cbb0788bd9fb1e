import { join } from "node:path";
import { settingsPages } from "../../web/pages/settings/pages.ts";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { createRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";
import * as storefront from "./storefront.js";

export const API_KEY = "made-up-key";

/** `cw serve`, a fake model and a repository, of which the server knows nothing yet. */
export async function startWorld({ respond = storefront.respond, files = storefront.files, slots = 4 } = {}) {
  const [server, model] = await Promise.all([startServer({ slots }), startFakeAnthropic({ keys: [API_KEY], respond })]);
  const repository = createRepository({ files, path: join(server.home, "code", "storefront-api") });
  return {
    server,
    model,
    repository,
    api: server.api,
    async stop() {
      await server.stop();
      await model.close();
    },
  };
}

/** Adds the world's repository and key, and returns a function that creates an initiative with a plan. */
export async function configure({ api, model, repository }) {
  const project = await api.call("POST /projects", {
    body: { name: "storefront-api", path: repository.path, verifyCommand: "sh check.sh" },
  });
  await api.call("POST /accounts", { body: { name: "Team key", apiKey: API_KEY, baseUrl: model.url } });
  return async (name, plan, settings) => {
    const { id } = await api.call("POST /initiatives", { body: { name, projectId: project.id, ...settings } });
    if (plan) await api.call("PUT /initiatives/{id}/plan", { id, body: plan });
    return id;
  };
}

export const planOf = (...tasks) => ({ phases: [{ key: "work", name: "Work", tasks }] });

const settingsPaths = settingsPages.map(({ slug }) => [`settings-${slug}`, `/settings/${slug}`]);
const tabPaths = (id) => ["content", "plan", "execution", "review"].map((tab) => [tab, `/initiatives/${id}/${tab}`]);

export const emptyPaths = Object.fromEntries([
  ["first-run", "/"],
  ["agents", "/agents"],
  ["inbox", "/inbox"],
  ["settings-projects", "/settings/projects"],
  ["settings-accounts", "/settings/accounts"],
]);

/** A workspace in the middle of a day's work. Returns the path of every view of it, by name. */
export async function fillWorkspace(world) {
  const { api } = world;
  const create = await configure(world);
  const blank = await create("Gift cards");
  const search = await create("Product search", null, { goal: "Find products by name and description." });
  const upgrade = await create(
    "Require Node 24",
    planOf({ key: "engines", name: "Pin the version", command: "echo 24 > .nvmrc" }),
  );
  const id = await create("Rate limiting for the public API", storefront.plan, { budgetUsd: 10 });
  const brief = await api.call("POST /initiatives/{id}/pages", {
    id,
    body: { title: "Brief", content: storefront.pages.Brief },
  });
  await api.call("POST /initiatives/{id}/pages", {
    id,
    body: { title: "Design", content: storefront.pages.Design, parentId: brief.id },
  });
  await api.call("POST /initiatives/{id}/planners", { id: search });
  for (const started of [id, upgrade]) await api.call("POST /initiatives/{id}/start", { id: started });

  const items = await waitFor(
    async () => {
      const open = await api.all("GET /messages", { query: { open: true } });
      return open.length === 5 && Object.fromEntries(open.map((item) => [item.topic, item]));
    },
    { timeoutMs: 110_000 },
  );
  const [running] = await api.all("GET /agents", { query: { q: "headers" } });
  await waitFor(async () =>
    JSON.stringify(await api.call("GET /agents/{id}/transcript", { id: running.id })).includes("refused"),
  );
  const thread = {
    path: "src/server.js",
    line: 14,
    body: "Could this say **when** to retry? Clients will hammer it otherwise.",
  };
  await api.call("POST /initiatives/{id}/threads", { id, body: thread });
  const [merge] = await api.all("GET /runs", { query: { initiativeId: id, kind: "integration" } });

  const base = `/initiatives/${id}`;
  return Object.fromEntries([
    ["initiatives", "/initiatives"],
    ...tabPaths(id),
    ...tabPaths(blank).map(([tab, path]) => [`blank-${tab}`, path]),
    ["review", `${base}/review?file=src/server.js`],
    ["approval", `${base}/review?of=${items.approval.taskId}`],
    ["graph", `${base}/execution?view=graph`],
    ["timeline", `${base}/execution?view=timeline`],
    ["task", `${base}/execution?task=${items.approval.taskId}`],
    ["merge-log", `${base}/execution?run=${merge.id}`],
    ["proposal", `/initiatives/${search}/plan?proposal=${items.proposal.proposalId}`],
    ["agents", "/agents"],
    ["agent", `/agents/${running.id}`],
    ["inbox", "/inbox"],
    ...Object.values(items).map((item) => [`inbox-${item.topic}`, `/inbox/${item.id}`]),
    ...settingsPaths,
    ["missing", "/initiatives/none/plan"],
  ]);
}
