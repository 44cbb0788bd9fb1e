/** The real Worker in workerd, with every run in the built image. Only Cloudflare's hosting and the model are faked. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { processTree, survivorsOf } from "../cli/helpers.js";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { byTurn, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { agentTask, commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { waitFor } from "../support/server.js";
import { IGNORED, sampleProjects } from "./sample-projects.js";
import { startContainer } from "./start-container.js";

const KEY = "made-up-model-key";
const MODEL_HOST = "https://model.example.com";
const image = inject("image");
const bash = (command) => toolCall("bash", { command });

let respond;
let model;
let server;

beforeAll(async () => {
  model = await startFakeAnthropic({ keys: [KEY], respond: (request) => respond(request) });
  server = await startHostedServer({
    settings: { CW_MAX_CONTAINERS: "2", CW_RATE_LIMIT: "1000000" },
    hosts: { [MODEL_HOST]: { url: model.url } },
    startContainer: (container) => startContainer(image, container),
  });
});
afterAll(async () => {
  await server?.stop();
  await model?.close();
});

async function openProject(files, commands) {
  const { api } = await server.createWorkspace();
  const repository = createRepository({ files: { ".gitignore": IGNORED, ...files } });
  const location = { name: "Sample", url: server.repositoryUrl(repository) };
  const { id } = await api.call("POST /projects", { body: { ...location, ...commands } });
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: MODEL_HOST } });
  /** Fails with the inbox's own words if the task needs a person before it has merged. */
  async function merged(initiative) {
    const [item] = await waitFor(async () => [await initiative.inbox()].find((items) => items.length > 0), {
      timeoutMs: 240_000,
    });
    expect(item.topic, item.body).toBe("review");
    return { ...(await initiative.read()), show: (file) => repository.read(initiative.branch, file) };
  }
  const start = (task) => createInitiative(api, id, { tasks: [task] });
  return { api, location, repository, start, merged, complete: async (task) => merged(await start(task)) };
}

test("an agent's task is done, verified and merged in the image", async () => {
  const project = await openProject(
    { "list.txt": "one\n" },
    {
      setupCommand: "mkdir -p build && echo ready > build/setup",
      verifyCommand: "grep two list.txt && cat build/setup",
    },
  );
  respond = byTurn(
    [
      toolCall("grep", { pattern: "one" }),
      toolCall("edit", { file_path: "list.txt", old_string: "one", new_string: "two" }),
    ],
    bash("{ whoami; cat /proc/1/comm; git lfs version; } > about.txt; env > env.txt"),
    "Done.",
  );
  const { verified, show } = await project.complete(agentTask("a"));

  expect(verified).toBe(true);
  expect(model.requests[1].toolResults[0].text).toContain("list.txt");
  expect(show("list.txt")).toBe("two\n");
  expect(show("about.txt")).toMatch(/^node\ntini\ngit-lfs\//);
  // Commands get only the variables on the runner's list, so one that the image sets has to be there too.
  const certificates = image.variables.filter((variable) => variable.endsWith(".crt"));
  expect(certificates.length).toBeGreaterThan(0);
  expect(show("env.txt").split("\n")).toEqual(expect.arrayContaining(certificates));
  expect(show("env.txt")).not.toContain("CW_RUN_TOKEN");
});

test("a container that is told to stop saves its work, and the task goes on in another", async () => {
  const project = await openProject();
  respond = byTurn(bash("echo first > first.txt; sleep 600"), bash("echo second > second.txt"), "Done.");
  const initiative = await project.start(agentTask("a"));
  const container = await waitFor(() =>
    server.host.running().find(({ home }) => existsSync(join(home, "workspace/first.txt"))),
  );
  container.signal("SIGTERM");

  const { show } = await project.merged(initiative);
  expect([show("first.txt"), show("second.txt")]).toEqual(["first\n", "second\n"]);
  const runs = await project.api.all("GET /runs", { query: { kind: "agent", order: "asc" } });
  expect(runs.map(({ ending }) => ending)).toEqual(["stopped", "result"]);
});

test("a container that vanishes leaves no process behind", async () => {
  const project = await openProject();
  const initiative = await project.start(commandTask("a", { command: "sleep 600" }));
  const treeOf = ({ child }) => processTree(child.pid);
  const container = await waitFor(() =>
    server.host.running().find((one) => treeOf(one).some(({ args }) => args === "sleep 600")),
  );
  const tree = treeOf(container);
  await container.vanish();
  await expect.poll(() => survivorsOf(tree), { timeout: 20_000 }).toEqual([]);
  await initiative.onTask("a", "cancel");
});

test.each(Object.entries(sampleProjects))("the suggested commands work for %s", async (tool, { files, lock }) => {
  const { api, location, repository, complete } = await openProject(files);
  if (lock) repository.git("merge", "--ff-only", (await complete(commandTask("lock", { command: lock }))).branch);
  const { setupCommand, verifyCommand } = await api.call("POST /command-suggestions", { body: location });
  expect(`${setupCommand} ${verifyCommand}`).toContain({ maven: "mvn", bundler: "bundle" }[tool] ?? tool);

  const command = [setupCommand, verifyCommand, "echo passed > passed.txt"].filter(Boolean).join(" && ");
  expect((await complete(commandTask("check", { command }))).show("passed.txt")).toBe("passed\n");
});
