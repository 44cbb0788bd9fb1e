/** Fills a workspace with work in every state, through the public API of whichever server it is given. */
import { byTurn, toolCall } from "../support/fake-anthropic.js";
import { commandTask, createInitiative, phase } from "../support/initiatives.js";
import { waitFor } from "../support/server.js";
import { MODEL_KEY } from "./outside-world.js";

export const PROJECT_SECRET = "made-up-deploy-key";
const TERSE = "Write tersely.";

export const until = (condition) => waitFor(condition, { timeoutMs: 200_000 });
export const reaches = (initiative, key, status) =>
  until(async () => [await initiative.task(key)].find((task) => task.status === status));
export const itemOf = (initiative, key, topic) =>
  until(async () => {
    const { id } = await initiative.task(key);
    return (await initiative.inbox()).find((item) => item.taskId === id && item.topic === topic);
  });

const write = (key, content) => toolCall("write", { file_path: `${key}.txt`, content });
const bash = (command) => toolCall("bash", { command });

/** Writes `<key>.txt`. The content says which profile it ran with, or repeats what it was told after it began. */
const writer =
  (key) =>
  ({ body, turn, lastText }) => {
    const [, content, file = key] = /Write "(.*)"(?: to (\w+))?/.exec(turn > 0 ? lastText : "") ?? [];
    if (content) return write(file, content);
    return turn === 0 ? write(key, JSON.stringify(body.system).includes(TERSE) ? "terse" : "plain") : `Wrote ${key}.`;
  };

/** Saves some work, stops with the tool call, and then adds whatever it is told to the same file. */
const interrupted = (key, call) =>
  byTurn(
    write(key, "begun\n"),
    call,
    ({ toolResults, lastText }) =>
      bash(`echo ${/Teal/.exec(toolResults[0].text + lastText) ?? "resumed"} >> ${key}.txt`),
    `Wrote ${key}.`,
  );
const ask = toolCall("ask_user", { question: "Which colour?", options: ["Teal", "Red"] });

/** Ends with runs under way and a back-off that has seconds left, so the caller should kill the server at once. */
export async function storeWorkspace(server, world) {
  const rig = { ...world, api: server.api };
  const settings = await storeSettings(rig);
  Object.assign(rig, settings);
  const stores = { shop, draft, archived, landed, onGitHub, merging };
  const stored = await Promise.all(Object.entries(stores).map(async ([name, store]) => [name, await store(rig)]));
  const crashing = await crashLoop(rig);
  return { ...settings, ...Object.fromEntries(stored), crashing };
}

async function storeSettings({ api, model, github, receiver }) {
  const post = (path, body) => api.call(`POST ${path}`, { body });
  await api.call("PATCH /workspace", { body: { name: "Acme ✓", monthlyBudgetUsd: 900 } });
  await api.call("PATCH /preferences", { body: { theme: "dark" } });
  await post("/accounts", { name: "fake", apiKey: MODEL_KEY, baseUrl: model.url });
  const revoked = await post("/tokens", { name: "Revoked", scopes: ["read"] });
  await api.call("DELETE /tokens/{id}", { id: revoked.id });
  const notes = {
    type: "http",
    name: "notes",
    url: `${receiver.url}/notes`,
    secrets: { "x-key": "made-up-notes-key" },
  };
  const soloRepository = github.addRepository("solo/tool");
  const credential = github.tokenOf("writer", "personal");
  return {
    revoked,
    reader: await post("/tokens", { name: "Reader", scopes: ["read"] }),
    webhook: await post("/webhooks", { name: "Chat", url: `${receiver.url}/webhook` }),
    terse: await post("/profiles", { name: "Terse", instructions: TERSE, maxTurns: 50 }),
    careful: await post("/profiles", { name: "Careful", permissionMode: "acceptEdits" }),
    withSecrets: await post("/profiles", { name: "With notes", mcpServers: [notes] }),
    solo: {
      repository: soloRepository,
      project: await post("/projects", { name: "tool", url: soloRepository.url(), credential }),
    },
  };
}

async function addInitiative(rig, name, { project: fields, ...settings }) {
  const repository = rig.repository(name);
  const body = { name, path: repository.path, verifyCommand: "test -f README.md", ...fields };
  const project = await rig.api.call("POST /projects", { body });
  const initiative = await createInitiative(rig.api, project.id, { name, ...settings });
  return { ...initiative, project, repository, show: (file) => repository.read(initiative.branch, file) };
}

/** Races the task's own profile against the terse one, and waits for both results. */
async function race(initiative, key, { terse }) {
  await initiative.onTask(key, "attempts", { profileIds: [null, terse.id] });
  for (const entry of [`${key}~1`, `${key}~2`]) await reaches(initiative, entry, "pending_approval");
}

async function settledRace(initiative, key, rig) {
  await race(initiative, key, rig);
  await initiative.onTask(`${key}~2`, "approve");
  await reaches(initiative, key, "completed");
}

/** One initiative under way, whose tasks are named after the state that each is left in. */
async function shop(rig) {
  const { api, task, receiver, terse, careful } = rig;
  const written = (key, fields) => task(key, writer(key), fields);
  const askedOrTerse = (request) =>
    (JSON.stringify(request.body.system).includes(TERSE) ? writer("begun") : interrupted("begun", ask))(request);
  const tasks = [
    written("merged", { priority: "high", files: ["merged.txt"] }),
    written("settled"),
    written("racing"),
    task("begun", askedOrTerse),
    written("forked", { approval: true }),
    task("question", interrupted("question", ask)),
    task("permission", byTurn(bash("echo allowed > permission.txt"), "Ran it.")),
    written("approval", { approval: true }),
    written("changes", { approval: true }),
    commandTask("failed", { command: `echo tried >> failed.txt; ${receiver.commandFor("/failed")}` }),
    task("blocked", interrupted("blocked", toolCall("report_blocked", { reason: "The API is down." }))),
    written("cancelled", { approval: true }),
    task("running", interrupted("running", bash(receiver.commandFor("/running")))),
    commandTask("waiting", { command: "cp racing.txt waiting.txt", dependsOn: ["racing", "question"] }),
  ];
  const secret = commandTask("secret", { command: 'printf %s "$DEPLOY_KEY" | sha256sum > secret.txt' });
  const phases = [phase("build", tasks), phase("ship", [secret], ["build"])];
  const initiative = await addInitiative(rig, "Shop", { phases, start: false, maxParallel: 20, goal: "Sell ☕." });
  const body = { value: PROJECT_SECRET };
  await api.call("PUT /projects/{id}/secrets/{name}", { id: initiative.project.id, name: "DEPLOY_KEY", body });
  await api.call("PATCH /tasks/{id}", {
    id: (await initiative.task("permission")).id,
    body: { profileId: careful.id },
  });
  receiver.refused.add("/failed");
  receiver.held.add("/running");

  await settledRace(initiative, "settled", rig);
  await race(initiative, "racing", rig);
  await initiative.call("POST /start");

  await itemOf(initiative, "begun", "question");
  await initiative.onTask("begun", "attempts", { profileIds: [terse.id] });
  const fork = async (key, status, prompt) => {
    const { agentId } = await reaches(initiative, key, status);
    return api.call("POST /agents/{id}/forks", { id: agentId, body: { turn: 1, prompt } });
  };
  await fork("forked", "pending_approval", 'Write "fork".');
  // A fork of an agent whose task has merged becomes a follow-up task.
  const { taskKey: reworkKey } = await fork("merged", "completed", 'Write "fork" to rework.');
  await reaches(initiative, "cancelled", "pending_approval");
  await initiative.onTask("cancelled", "cancel");

  for (const key of ["approval", "changes", "begun~2", "forked~1", "forked~2", reworkKey])
    await reaches(initiative, key, "pending_approval");
  await reaches(initiative, "failed", "failed");
  await reaches(initiative, "blocked", "blocked");
  await itemOf(initiative, "question", "question");
  await itemOf(initiative, "permission", "command");
  await until(() => receiver.waiting.has("/running"));

  const thread = async (key, path, text) =>
    initiative.call("POST /threads", {
      body: { taskId: key && (await initiative.task(key)).id, path, line: 1, body: text },
    });
  await thread("changes", "changes.txt", 'Write "reviewed".');
  await thread("racing~2", "racing.txt", "This is the better one.");
  const { id } = await thread(null, "merged.txt", "Why this word?");
  await api.call("POST /threads/{id}/comments", { id, body: { body: "It is the usual one." } });
  await api.call("PATCH /threads/{id}", { id, body: { resolved: true } });
  return { ...initiative, reworkKey };
}

/** Still being planned: a brief of two pages, and a planner's proposal that waits for a decision. */
async function draft(rig) {
  const initiative = await addInitiative(rig, "Draft", {
    tasks: [commandTask("first", { command: "date > first.txt" })],
    start: false,
  });
  const page = await initiative.call("POST /pages", { body: { title: "Brief", content: "# Why\n\nSpeed → sales." } });
  await initiative.call("POST /pages", { body: { title: "Details", content: "None yet.", parentId: page.id } });
  const { key, name, description } = rig.task("planned", writer("planned"));
  const tasks = [{ key, name, description, check: "It is written.", dependsOn: ["first"], files: ["planned.txt"] }];
  const proposal = { summary: "One more task.", phases: [phase("main", tasks)] };
  rig.scriptOthers(byTurn(toolCall("submit_proposal", proposal), "Proposed."));
  const { id } = await initiative.call("POST /planners", { body: {} });
  await until(async () => (await rig.api.call("GET /agents/{id}", { id })).status === "completed");
  return initiative;
}

/** Nothing wakes its Durable Object after an upgrade, so its rows in D1 have to be right without that. */
async function archived(rig) {
  const tasks = ["old-settled", "old-racing"].map((key) => rig.task(key, writer(key)));
  const initiative = await addInitiative(rig, "Archived", { tasks, start: false });
  await settledRace(initiative, "old-settled", rig);
  await race(initiative, "old-racing", rig);
  await initiative.call("POST /archive");
  return initiative;
}

async function landed(rig) {
  const tasks = [commandTask("only", { command: "echo landed | tee landed.txt" })];
  const initiative = await addInitiative(rig, "Landed", { tasks, project: { previewCommand: "sleep 600" } });
  await until(async () => (await initiative.read()).mode === "review");
  const { id } = await initiative.call("POST /previews", { body: {} });
  await rig.api.call("POST /previews/{id}/stop", { id });
  await initiative.call("POST /approve", { body: { land: true } });
  await until(async () => (await initiative.read()).status === "completed");
  return initiative;
}

/** A draft pull request with one task merged and one to come. */
async function onGitHub({ api, github }) {
  const repository = github.addRepository("acme/site", { installation: github.install("acme") });
  const body = { fullName: "acme/site", verifyCommand: "true", token: github.tokenOf("writer") };
  const project = await api.call("POST /github/repositories", { body });
  const tasks = [
    commandTask("pushed", { command: "echo a > a.txt" }),
    commandTask("unpushed", { command: "echo b > b.txt", approval: true, dependsOn: ["pushed"] }),
  ];
  const initiative = await createInitiative(api, project.id, { name: "Site", tasks });
  await reaches(initiative, "unpushed", "pending_approval");
  await until(async () => (await initiative.read()).pullRequest);
  return { ...initiative, repository };
}

/** One result is in the middle of its verify command, and another is in the queue behind it. */
async function merging(rig) {
  const { receiver } = rig;
  const tasks = ["verifying", "behind"].map((key) =>
    commandTask(key, { command: `echo ${key} > ${key}.txt`, approval: true }),
  );
  const initiative = await addInitiative(rig, "Merging", {
    tasks,
    project: { verifyCommand: receiver.commandFor("/verify") },
  });
  for (const { key } of tasks) await reaches(initiative, key, "pending_approval");
  receiver.held.add("/verify");
  await initiative.onTask("verifying", "approve");
  await until(() => receiver.waiting.has("/verify"));
  await initiative.onTask("behind", "approve");
  return initiative;
}

/** Its command is killed again and again. It is paused in a back-off, so that it stays as it is once that has passed. */
async function crashLoop(rig) {
  const { receiver } = rig;
  receiver.refused.add("/crash");
  const command = `${receiver.commandFor("/crash")} || kill -9 $$; echo survived > crashing.txt`;
  const initiative = await addInitiative(rig, "Crashing", { tasks: [commandTask("crashing", { command })] });
  const backoffEndsAt = await until(async () => {
    const { message } = (await initiative.why("crashing")).find(({ kind }) => kind === "backoff");
    const time = Date.parse(/\d{4}-\S+Z/.exec(message)[0]);
    return time - Date.now() > 5000 && time;
  });
  await initiative.call("POST /pause");
  return { ...initiative, backoffEndsAt };
}
