/** Model tasks through a real `cw serve`: the SDK, the gateway, the sandbox and git, with only the model faked. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { byTurn, waitFor as holdUntil, startFakeAnthropic, thinking, toolCall } from "../support/fake-anthropic.js";
import { createRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";

const KEY = "made-up-model-key";
const bash = (command) => toolCall("bash", { command });
const write = (file_path, content) => toolCall("write", { file_path, content });

/** Each task's script, by its description. A planner has no task. */
const scripts = new Map();
let model;
let server;
let api;

beforeAll(async () => {
  const respond = (request) => scripts.get(request.prompt.match(/<task>\n(.*)\n<\/task>/s)?.[1] ?? "planner")(request);
  model = await startFakeAnthropic({ keys: [KEY], respond });
  server = await startServer({ slots: 4 });
  api = server.api;
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: model.url } });
});
afterAll(async () => {
  await server?.stop();
  await model.close();
});

function modelTask(key, script, fields = {}) {
  const description = `Build ${key}.\nIt is done when its test passes.`;
  scripts.set(description, script);
  return { key, name: `Add ${key}`, description, ...fields };
}

async function start(name, { files, verifyCommand, phases }) {
  const { path, git, read: readFile } = createRepository({ files });
  const project = await api.call("POST /projects", { body: { name, path, verifyCommand } });
  const { id, branch } = await api.call("POST /initiatives", { body: { name, projectId: project.id, goal: "Count." } });
  if (phases) {
    await api.call("PUT /initiatives/{id}/plan", { id, body: { phases } });
    await api.call("POST /initiatives/{id}/start", { id });
  }

  const agents = () => api.all("GET /agents", { query: { initiativeId: id } });
  const read = () => api.call("GET /initiatives/{id}", { id });
  const finished = () => waitFor(async () => (await read()).mode === "review", { timeoutMs: 110_000 });
  return { id, branch, git, agents, read, finished, show: (file) => readFile(branch, file) };
}

const onePhase = (...tasks) => [{ key: "only", name: "Only", tasks }];
const requestsOf = (key) => model.requests.filter((request) => request.prompt?.includes(`<task>\nBuild ${key}.`));
const transcriptOf = async ({ id }) => (await api.call("GET /agents/{id}/transcript", { id })).items;

test("twelve model tasks in three phases become one verified branch", async () => {
  // Each module adds one to the module that it depends on, so its test passes only with that work in the clone.
  const module = (key, before, value) =>
    modelTask(
      key,
      byTurn(
        [
          thinking("A module and its test."),
          write(`src/${key}.js`, `module.exports = require("./${before}.js") + 1;\n`),
          write(`test/${key}.test.js`, `require("node:assert").equal(require("../src/${key}.js"), ${value});\n`),
          bash(`node test/${key}.test.js`),
        ],
        ({ toolResults }) => (toolResults.some((result) => result.isError) ? "It failed." : `${key} is ${value}.`),
      ),
      { files: [`src/${key}.js`], dependsOn: before === "zero" ? [] : [before] },
    );
  const phases = [1, 2, 3].map((level) => ({
    key: `level${level}`,
    name: `Level ${level}`,
    dependsOn: level === 1 ? [] : [`level${level - 1}`],
    tasks: [..."abcd"].map((column) => module(column + level, level === 1 ? "zero" : column + (level - 1), level)),
  }));
  const files = {
    "AGENTS.md": "Use CommonJS.\n",
    "src/zero.js": "module.exports = 0;\n",
    "test/zero.test.js": 'require("node:assert").equal(require("../src/zero.js"), 0);\n',
    "run-tests.js": 'for (const file of require("node:fs").readdirSync("test")) require("./test/" + file);\n',
  };
  const initiative = await start("twelve", { files, verifyCommand: "node run-tests.js", phases });
  await initiative.finished();

  const { git, branch } = initiative;
  const subjects = git("log", "--format=%s", `main..${branch}`).split("\n");
  expect(subjects.toSorted()).toEqual(phases.flatMap(({ tasks }) => tasks.map(({ name }) => name)).sort());
  expect(git("log", "-1", "--format=%b", branch, "--", "src/c3.js")).toContain("c3 is 3.");
  expect(git("fsck", "--strict", "--no-dangling")).toBe("");
  expect(git("status", "--short", "--branch")).toBe("## main");

  for (const part of ["Use CommonJS.", "node run-tests.js", "c2 is 2."])
    expect(requestsOf("c3")[0].prompt).toContain(part);
  expect(requestsOf("c3")[0].usage.cache_read_input_tokens).toBeGreaterThan(0);
  expect(model.requests.map((request) => request.status)).toEqual(Array(24).fill(200));
  const { verified, spentUsd } = await initiative.read();
  expect(verified).toBe(true);
  expect(spentUsd).toBeGreaterThan(0);
  const agent = (await initiative.agents()).find(({ taskKey }) => taskKey === "c3");
  expect(await api.call("GET /agents/{id}/result", { id: agent.id })).toEqual({
    success: true,
    summary: "c3 is 3.",
    filesChanged: ["src/c3.js", "test/c3.test.js"],
  });
});

test("an agent is followed live, sent a message, stopped, and resumed with a new prompt", async () => {
  const sent = Promise.withResolvers();
  const script = byTurn(
    [thinking("Begin."), "Thinking aloud.", holdUntil(sent.promise), write("first.txt", "first\n")],
    bash("echo second > second.txt; sleep 600"),
    write("third.txt", "third\n"),
    "Wrote three files.",
  );
  const initiative = await start("steered", { phases: onePhase(modelTask("steered", script)) });
  const agent = await waitFor(async () => (await initiative.agents())[0]);
  const { id } = agent;
  const shows = (words) => waitFor(async () => (await transcriptOf(agent)).some(({ text }) => text.includes(words)));

  await shows("Thinking aloud.");
  await api.call("POST /agents/{id}/messages", { id, body: { text: "Add a second file." } });
  sent.resolve();
  await shows("sleep 600");
  await api.call("POST /agents/{id}/stop", { id });
  await waitFor(async () => (await api.call("GET /agents/{id}", { id })).status === "stopped");
  await api.call("POST /agents/{id}/resume", { id, body: { prompt: "Add a third file." } });
  await initiative.finished();

  const requests = requestsOf("steered");
  expect(requests).toHaveLength(4);
  expect(requests[1].lastText).toContain("Add a second file.");
  expect(requests[2].lastText).toContain("Add a third file.");
  expect(JSON.stringify(requests[3].body).split("Add a second file.")).toHaveLength(2);
  expect(["first.txt", "third.txt"].map(initiative.show)).toEqual(["first\n", "third\n"]);
  expect(await initiative.agents()).toMatchObject([{ id, status: "completed", turns: 4 }]);
});

test("a verify failure goes back to the same agent with the log", async () => {
  const script = byTurn(write("state.txt", "broken\n"), "Done.", write("state.txt", "mended\n"), "Mended.");
  const initiative = await start("failing", {
    files: { "state.txt": "new\n", "check.sh": 'if grep -q broken state.txt; then echo "state is bad"; exit 1; fi\n' },
    verifyCommand: "sh check.sh",
    phases: onePhase(modelTask("state", script)),
  });
  await initiative.finished();
  expect(requestsOf("state")[2].lastText).toContain("state is bad");
  expect(initiative.git("log", "--format=%b", `main..${initiative.branch}`)).toMatch(/^Mended\./);
  expect(initiative.show("state.txt")).toBe("mended\n");
  expect(await initiative.agents()).toHaveLength(1);
});

test("a conflict goes back to the same agent with the files named", async () => {
  const bothStarted = Promise.withResolvers();
  let started = 0;
  const rival = (key) => {
    const begin = () => {
      if (++started === 2) bothStarted.resolve();
      return [holdUntil(bothStarted.promise), write("list.txt", `${key}\n`)];
    };
    const resolve = [bash("cat list.txt"), write("list.txt", "left\nright\n")];
    return modelTask(key, byTurn(begin, "Listed.", resolve, "Kept both."));
  };
  const initiative = await start("rivals", {
    files: { "list.txt": "empty\n" },
    phases: onePhase(rival("left"), rival("right")),
  });
  await initiative.finished();
  const returned = [requestsOf("left"), requestsOf("right")].find((requests) => requests.length === 4);
  expect(returned[2].lastText).toMatch(/conflict.*list\.txt/s);
  expect(returned[3].toolResults[0].text).toContain("<<<<<<<");
  expect(initiative.show("list.txt")).toBe("left\nright\n");
  expect(await initiative.agents()).toHaveLength(2);
});

test("after kill -9 of the server an agent repeats only the turn in flight, and a question outlives it too", async () => {
  let killed = false;
  const script = byTurn(
    [thinking("One."), bash("echo once >> log.txt")],
    () => (killed ? toolCall("ask_user", { question: "Which word?" }) : [holdUntil(new Promise(() => {}))]),
    ({ toolResults }) => bash(`echo ${toolResults[0].text} >> log.txt`),
    "Logged.",
  );
  const initiative = await start("killed", { phases: onePhase(modelTask("log", script)) });
  const killAndRestart = async () => {
    await server.kill();
    killed = true;
    await server.restart();
  };
  await waitFor(() => requestsOf("log").length === 2);
  await killAndRestart();
  const query = { initiativeId: initiative.id, topic: "question" };
  const question = await waitFor(async () => (await api.all("GET /messages", { query }))[0]);
  await killAndRestart();
  await api.call("POST /messages/{id}/response", { id: question.id, body: { response: "twice" } });
  await initiative.finished();
  expect(requestsOf("log").map((request) => request.turn)).toEqual([0, 1, 1, 2, 3]);
  expect(initiative.show("log.txt")).toBe("once\ntwice\n");
});

test("a planner reads a page, and corrects a proposal that the server refuses", async () => {
  const submit = (dependsOn) => {
    const task = { key: "count", name: "Count", description: "Count.", check: "It counts.", dependsOn, files: [] };
    const phase = { key: "only", name: "Only", dependsOn: [], tasks: [task] };
    return toolCall("submit_proposal", { summary: "One task.", phases: [phase] });
  };
  const read = toolCall("read_page", { page: "Brief" });
  scripts.set("planner", byTurn([thinking("Read first."), read], submit(["missing"]), submit([]), "Planned."));
  const { id, agents } = await start("planned", {});
  await api.call("POST /initiatives/{id}/pages", { id, body: { title: "Brief", content: "Count to three." } });
  await api.call("POST /initiatives/{id}/planners", { id, body: {} });
  await waitFor(async () => (await agents())[0].status === "completed");

  expect(model.requests.slice(-3).map(({ toolResults }) => toolResults[0])).toMatchObject([
    { isError: false, text: expect.stringContaining("Count to three.") },
    { isError: true, text: expect.stringContaining("missing") },
    { isError: false },
  ]);
  expect(await api.all("GET /proposals", { query: { initiativeId: id } })).toMatchObject([
    { status: "pending", summary: "One task." },
  ]);
});
