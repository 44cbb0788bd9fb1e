/** The real Sandbox code in workerd, and the image's entry point as real processes. Only their host is a stand-in. */

import { once } from "node:events";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import WebSocket from "ws";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { byTurn, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { agentTask, commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository, temporaryFolder } from "../support/repository.js";
import { cw, spawnCw, waitFor } from "../support/server.js";

const KEY = "made-up-model-key";
const MODEL_HOST = "https://model.example.com";
const GATEWAY = "http://coxswain.internal";
const bash = (command) => toolCall("bash", { command });

vi.setConfig({ testTimeout: 400_000 });

let respond;
let model;
let server;
let host;

beforeAll(async () => {
  model = await startFakeAnthropic({ keys: [KEY], respond: (request) => respond(request) });
  const settings = {
    CW_MAX_CONTAINERS: "3",
    CW_START_SECONDS: "1",
    CW_RATE_LIMIT: "1000000",
    CW_PREVIEW_DOMAIN: "previews.example",
  };
  server = await startHostedServer({ settings, hosts: { [MODEL_HOST]: { url: model.url } } });
  host = server.host;
});
afterEach(() => {
  host.hasCapacity = () => true;
});
afterAll(async () => {
  await server?.stop();
  await model.close();
});

const slowly = (condition) => waitFor(condition, { timeoutMs: 300_000 });

async function openProject({ files, ...commands } = {}) {
  const { api, token } = await server.createWorkspace();
  const repository = createRepository({ files });
  const body = { name: "Sample", url: server.repositoryUrl(repository), ...commands };
  const { id } = await api.call("POST /projects", { body });
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: MODEL_HOST } });
  const first = host.containers.length;
  const started = (kind) => host.containers.slice(first).filter((container) => !kind || container.kind === kind);
  return {
    id,
    api,
    token,
    repository,
    started,
    cw: (...args) => cw(args, { env: { CW_URL: server.url, CW_TOKEN: token } }),
    savedSetup: () => slowly(async () => (await api.call("GET /projects/{id}/container", { id })).savedSetup),
    async start(...tasks) {
      const initiative = await createInitiative(api, id, { tasks });
      const finished = async () => {
        await slowly(async () => (await initiative.read()).mode === "review");
        await slowly(async () => (await api.all("GET /runs")).every(({ status }) => status === "ended"));
        await slowly(() => started().every((container) => container.stopped));
      };
      const endings = async () =>
        (await initiative.events()).filter(({ type }) => type === "run:ended").map(({ payload }) => payload.ending);
      return { ...initiative, finished, endings };
    },
  };
}

/** A command that says that it has been reached, and then waits to be let through. */
function gate() {
  const folder = temporaryFolder();
  return {
    command: `touch ${folder}/reached-$$; until [ -e ${folder}/open ]; do sleep 0.2; done`,
    reached: (times = 1) => slowly(() => readdirSync(folder).length >= times),
    open: () => writeFileSync(join(folder, "open"), ""),
  };
}

test("a whole plan runs in containers, and is verified in one that cannot push", async () => {
  const verifying = gate();
  const project = await openProject({
    files: { ".gitignore": "deps\n" },
    setupCommand: 'mkdir -p deps; echo "$SAUCE" >> deps/installs',
    verifyCommand: `echo "verifying with $SAUCE"; ${verifying.command}; [ $(wc -l < deps/installs) = 1 ] && ! grep -rq bad --include=*.txt .`,
  });
  const { id, api, started, repository } = project;
  await api.call("PUT /projects/{id}/secrets/{name}", { id, name: "SAUCE", body: { value: "made-up-secret" } });
  await api.call("PATCH /containers", { body: { size: "standard-3" } });
  respond = byTurn(
    [bash("echo bad > a.txt; touch ~/left-by-agent")],
    "Wrote it.",
    [bash("echo good > a.txt")],
    "Mended.",
  );
  const initiative = await project.start(
    agentTask("a"),
    commandTask("b", { dependsOn: ["a"], command: "wc -l < deps/installs | cat a.txt - > b.txt; ls ~ >> b.txt" }),
  );

  await verifying.reached();
  const [check] = started("check");
  const pusher = started("run").at(-1);
  expect(check.options.env).toEqual({ CW_URL: GATEWAY });
  expect(pusher.options.image).toBe(host.image);
  expect(existsSync(join(pusher.home, "workspace"))).toBe(false);
  const push = `${GATEWAY}/run/git/info/refs?service=git-receive-pack`;
  const headers = { authorization: `Bearer ${pusher.options.env.CW_RUN_TOKEN}` };
  expect((await pusher.fetch(push, { headers })).status).toBe(200);
  expect((await check.fetch(push, { headers })).status).toBe(403);
  expect((await check.fetch(`${GATEWAY}/run/model/v1/messages`, { method: "POST", headers })).status).toBe(403);
  expect((await check.fetch(`${GATEWAY}/run/artifacts/other/work.bundle`)).status).toBe(403);
  expect(await (await check.fetch("https://example.com/")).text()).toMatch(/not among this project's allowed hosts/);
  await project.savedSetup();
  verifying.open();
  await initiative.finished();

  // The second task found the saved setup, ran the command on top of it, and met nothing of the agent's.
  expect(repository.read(initiative.branch, "b.txt")).toBe("good\n2\nworkspace\n");
  expect(repository.files(initiative.branch)).toEqual([".gitignore", "a.txt", "b.txt"]);
  expect(await initiative.read()).toMatchObject({ verified: true });
  expect(model.requests.map((request) => request.lastText).join()).toMatch(/verifying with \*\*\*/);
  expect(started("setup")).toHaveLength(1);
  for (const { kind, options, wasInactive } of started()) {
    expect(options).toMatchObject({ instance: "standard-3", enableInternet: false });
    expect(Object.keys(options.env)).toEqual(kind === "run" ? ["CW_URL", "CW_RUN_TOKEN"] : ["CW_URL"]);
    expect(wasInactive).toBeUndefined();
  }
  const [run] = await api.all("GET /runs", { query: { kind: "integration" } });
  const output = await api.call("GET /runs/{id}/output", { id: run.id });
  expect(output.items.map(({ text }) => text).join()).toContain("verifying with ***");
});

test("a snapshot that has expired is given up, and a changed secret retires one", async () => {
  const project = await openProject({ setupCommand: '{ [ "$SAUCE" ] && echo new || echo plain; } >> ~/setups' });
  const { id, api } = project;
  const setupsSeen = async () => {
    const initiative = await project.start(commandTask("look", { command: "cp ~/setups seen.txt" }));
    await initiative.finished();
    expect(await initiative.endings()).toEqual(["result", "integrated"]);
    await project.savedSetup();
    return project.repository.read(initiative.branch, "seen.txt");
  };
  await setupsSeen();
  host.expireSnapshots();
  expect(await setupsSeen()).toBe("plain\n");
  await api.call("PUT /projects/{id}/secrets/{name}", { id, name: "SAUCE", body: { value: "made-up-secret" } });
  expect(await setupsSeen()).toBe("new\n");
});

test("without capacity a run waits at no cost, says why, and starts when there is some", async () => {
  host.hasCapacity = () => false;
  const project = await openProject({ verifyCommand: "true" });
  const initiative = await project.start(commandTask("a", { command: "echo a > a.txt" }));
  expect(await initiative.item("runner")).toMatchObject({ title: "Work is waiting for a container" });
  expect(await initiative.why("a")).toEqual([{ kind: "runner", message: expect.stringMatching(/no container free/) }]);

  host.hasCapacity = ({ kind }) => kind === "run";
  await slowly(async () => /verified\. Cloudflare has no container free/.test((await initiative.why("a"))[0].message));
  host.hasCapacity = () => true;
  await initiative.finished();
  expect(await initiative.endings()).toEqual(["result", "integrated"]);
  expect(await initiative.task("a")).toMatchObject({ attempts: 0 });
  expect((await initiative.inbox()).map(({ topic }) => topic)).toEqual(["review"]);
});

test("a waiting run can be cancelled, or taken over by the workspace's own runner", async () => {
  host.hasCapacity = () => false;
  const project = await openProject();
  const initiative = await project.start(commandTask("a", { command: "echo a > a.txt" }), commandTask("b"));
  await initiative.item("runner");
  await initiative.onTask("b", "cancel");
  await slowly(async () => (await initiative.endings()).length === 1);

  const runner = spawnCw(["runner", "--url", server.url, "--token", project.token, "--slots", "1", "--name", "Desk"]);
  onTestFinished(() => runner.child.kill("SIGTERM") && runner.exited);
  await initiative.finished();
  expect(await initiative.endings()).toEqual(["stopped", "result", "integrated"]);
  const runs = await project.api.all("GET /runs");
  expect(runs.filter(({ ending }) => ending !== "stopped").map((run) => run.runnerName)).toEqual(["Desk", "Desk"]);
  expect(project.started()).toEqual([]);
});

test("an agent outlives a deploy, a vanished container and an inactivity stop", async () => {
  const gates = [gate(), gate(), gate()];
  respond = byTurn(...gates.flatMap(({ command }, index) => [bash(`echo ${index} >> a.txt`), bash(command)]), "Done.");
  const project = await openProject();
  const initiative = await project.start(agentTask("a"));
  const latest = () => project.started("run").at(-1);
  const savedTurns = (turns) => slowly(async () => (await project.api.all("GET /agents"))[0].turns >= turns);

  await gates[0].reached();
  await server.redeploy();
  const [agent] = await project.api.all("GET /agents");
  await project.api.call("POST /agents/{id}/messages", { id: agent.id, body: { text: "Carry on." } });
  await slowly(() => latest().signals.length > 0);
  expect(latest()).toMatchObject({ stopped: false, timeoutMs: expect.any(Number) });
  gates[0].open();

  await gates[1].reached();
  await savedTurns(3);
  expect(project.started()).toHaveLength(1);
  expect(await latest().vanish()).toBe(0);
  gates[1].open();

  await gates[2].reached();
  await savedTurns(5);
  await latest().stopForInactivity();
  gates[2].open();
  await initiative.finished();

  expect(project.repository.read(initiative.branch, "a.txt")).toBe("0\n1\n2\n");
  expect(await initiative.task("a")).toMatchObject({ attempts: 0 });
  const [crash] = (await initiative.events()).filter(({ type }) => type === "agent:crashed");
  expect(crash.payload.reason).toBe("Its container stopped before the run had ended. It exited with code 0.");
});

test("a verification whose container vanishes is made again; a sync and a landing are verified too", async () => {
  const verifying = gate();
  const project = await openProject({ verifyCommand: verifying.command });
  const initiative = await project.start(commandTask("a", { command: "echo a > a.txt" }));
  // An open dashboard must not keep any of them running once the work is done.
  const dashboard = new WebSocket(`${server.url}/api/v1/events`, {
    headers: { authorization: `Bearer ${project.token}` },
  });
  onTestFinished(() => dashboard.close());
  await verifying.reached();
  await project.started("check")[0].vanish();
  await verifying.reached(2);
  expect(project.repository.tip(initiative.branch)).toBeNull();
  verifying.open();
  await initiative.finished();
  expect(await initiative.endings()).toEqual(["result", "integrated"]);
  expect(dashboard.readyState).toBe(WebSocket.OPEN);

  // A merge commit that only the pusher has, and then a commit that the repository has already.
  project.repository.commit({ "b.txt": "b" });
  project.repository.git("switch", "--quiet", "--detach");
  await initiative.call("POST /sync");
  await slowly(async () => (await initiative.endings()).length === 3);
  await initiative.call("POST /approve", { body: { land: true } });
  await slowly(async () => (await initiative.read()).status === "completed");
  expect(project.repository.files("main")).toEqual(["README.md", "a.txt", "b.txt"]);
  expect(project.started("check")).toHaveLength(4);
});

test("the cap holds, and the containers of a deleted initiative are stopped", async () => {
  const working = gate();
  const project = await openProject();
  expect((await project.cw("containers", "--max", "4")).stderr).toMatch(/at most 3 runs/);
  expect((await project.cw("containers", "--max", "1")).stdout).toMatch(/0 of 1/);
  const initiative = await project.start(...["a", "b"].map((key) => commandTask(key, { command: working.command })));
  await working.reached();
  expect(await initiative.why("b")).toEqual([{ kind: "runner", message: "Waiting for a free runner slot." }]);
  await project.api.call("PATCH /containers", { body: { maxRuns: null } });
  await working.reached(2);
  await slowly(() => project.started().every(({ idleTimes }) => idleTimes > 0));
  expect((await project.api.call("GET /runners")).items).toMatchObject([
    { name: "Containers", slots: 3, busySlots: 2 },
  ]);

  await project.api.call("DELETE /initiatives/{id}", { id: initiative.id });
  await slowly(() => host.running().length === 0);
  expect(project.started().map(({ wasInactive }) => wasInactive)).toEqual([undefined, undefined]);
});

test("a preview is served out of a container, outlives a deploy, and takes its container with it", async () => {
  const files = {
    "app.cjs":
      'require("http").createServer(({ url }, response) => response.end(url)).listen(process.env.PORT, "127.0.0.1");',
  };
  const project = await openProject({ files, previewCommand: "node app.cjs" });
  await createInitiative(project.api, project.id);
  const started = await project.cw("preview", "start", "--json");
  expect(started.code, started.stderr).toBe(0);
  const link = new URL(JSON.parse(started.stdout).url);
  const visit = async (path, headers) =>
    (await once(get(server.url + path, { agent: false, headers: { host: link.host, ...headers } }), "response"))[0];
  const [cookie] = (await visit(link.pathname + link.search)).resume().headers["set-cookie"][0].split(";");
  expect(await text(await visit("/cart?item=1", { cookie }))).toBe("/cart?item=1");

  await server.redeploy();
  await slowly(async () => (await text(await visit("/again", { cookie }))) === "/again");
  expect((await project.cw("preview", "stop")).stdout).toContain("stopped on request");
  await slowly(() => project.started()[0].stopped);
  expect(project.started()).toHaveLength(1);
});
