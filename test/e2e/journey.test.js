/** From one sentence to the base branch, through a real `cw serve`, with only the model faked. */
import { expect, onTestFinished, test } from "vitest";
import { byTurn, waitFor as holdUntil, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { createInitiative } from "../support/initiatives.js";
import { createRepository, writeFiles } from "../support/repository.js";
import { until } from "../support/scripted-runner.js";
import { startServer } from "../support/server.js";

const KEY = "made-up-model-key";
const write = (file_path, content) => toolCall("write", { file_path, content });
const task = (key) => ({
  key,
  name: `Add ${key}`,
  description: `Write ${key}.txt.`,
  check: "sh check.sh",
  dependsOn: [],
  files: [`${key}.txt`],
});

test("goal, question, proposal, edit, parallel work, question, restart, answer, review, fix, landing", async () => {
  const farewellBegun = Promise.withResolvers();
  const greetingBegun = Promise.withResolvers();
  /** Neither worker's first reply ends until the other has asked for its own. */
  const meet = (own, other, call) => () => {
    own.resolve();
    return [holdUntil(other.promise), call];
  };
  const scripts = {
    planner: byTurn(
      [
        toolCall("read_page", { page: "Tone" }),
        toolCall("ask_user", { question: "A farewell too?", options: ["Yes", "No"] }),
      ],
      ({ toolResults: [page, answer] }) =>
        toolCall("submit_proposal", {
          summary: `${page.text.split("\n").at(-1)} Farewell: ${answer.text}`,
          phases: [{ key: "words", name: "Words", dependsOn: [], tasks: [task("greeting"), task("farewell")] }],
        }),
      "Submitted.",
    ),
    greeting: byTurn(
      meet(greetingBegun, farewellBegun, write("greeting.txt", "Hello\n")),
      toolCall("ask_user", { question: "Whom shall I greet?" }),
      ({ toolResults: [answer] }) =>
        toolCall("bash", { command: `echo '${answer.text.match(/world/)}' >> greeting.txt` }),
      "Greets the world.",
      ({ lastText }) =>
        toolCall("edit", {
          file_path: "greeting.txt",
          old_string: "world",
          new_string: lastText.match(/\+world.*Say (\w+)/s)[1],
        }),
      "Greets everyone.",
    ),
    farewell: byTurn(meet(farewellBegun, greetingBegun, write("farewell.txt", "Goodbye\n")), "Says goodbye."),
  };
  const model = await startFakeAnthropic({
    keys: [KEY],
    respond: (request) => scripts[/<task>\nWrite (\w+)/.exec(request.prompt)?.[1] ?? "planner"](request),
  });
  const server = await startServer();
  onTestFinished(() => Promise.all([server.stop(), model.close()]));
  const { api } = server;
  const repository = createRepository({ files: { "check.sh": 'echo "checked" *.txt\n' } });
  await api.call("POST /accounts", { body: { name: "Fake", apiKey: KEY, baseUrl: model.url } });
  const project = await api.call("POST /projects", {
    body: { name: "Words", path: repository.path, verifyCommand: "sh check.sh" },
  });

  const initiative = await createInitiative(api, project.id, { goal: "Greet people." });
  await initiative.call("POST /pages", { body: { title: "Tone", content: "Be warm." } });
  await initiative.call("POST /planners");
  await initiative.respond("question", "Yes");
  const { proposalId: id } = await initiative.item("proposal");
  const { summary, changes } = await api.call("GET /proposals/{id}", { id });
  expect(summary).toMatch(/Be warm\. Farewell: .*Yes/s);
  const change = changes.find(({ key }) => key === "greeting");
  await api.call("PATCH /proposals/{id}", {
    id,
    body: { changes: [{ ...change, after: { ...change.after, approval: true } }] },
  });
  expect((await initiative.read()).taskCount).toBe(0);
  await initiative.respond("proposal", "accept");
  await initiative.call("POST /start");

  const question = await initiative.item("question");
  await initiative.reaches("farewell", "completed");
  await server.kill();
  await server.restart();
  const answer = () => server.cw(["message", "respond", question.id, "The world"]);
  expect([(await answer()).code, (await answer()).code]).toEqual([0, 0]);

  const waiting = await initiative.reaches("greeting", "pending_approval");
  expect(waiting).toMatchObject({
    summary: "Greets the world.",
    verify: { passed: true, log: expect.stringContaining("greeting.txt") },
  });
  expect(repository.files(initiative.branch)).not.toContain("greeting.txt");
  await initiative.call("POST /threads", {
    body: { taskId: waiting.id, path: "greeting.txt", line: 2, body: "Say everyone." },
  });
  await initiative.onTask("greeting", "request-changes");
  await until(async () => (await initiative.task("greeting")).summary === "Greets everyone.");
  await initiative.respond("approval", "approve");

  await initiative.item("review");
  expect((await initiative.call("GET /diff")).files.map(({ path }) => path)).toEqual(["farewell.txt", "greeting.txt"]);
  const base = repository.tip("main");
  writeFiles(repository.path, { "check.sh": "unsaved\n" });
  await initiative.respond("review", "land");
  expect((await initiative.item("branch")).body).toMatch(/uncommitted|unstaged/i);
  expect(repository.tip("main")).toBe(base);
  repository.git("restore", "check.sh");
  await initiative.respond("branch", "land");
  await until(async () => (await initiative.read()).status === "completed");

  expect(repository.read("main", "greeting.txt")).toBe("Hello\neveryone\n");
  expect(repository.subjects(`${base}..main`)).toEqual(["Add farewell", "Add greeting"]);
  expect([repository.git("status", "--short"), await initiative.inbox()]).toEqual(["", []]);
  expect(model.requests.filter(({ rejection }) => rejection)).toEqual([]);
});
