import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startFakeAnthropic, text, toolCall, waitFor as until } from "../support/fake-anthropic.js";
import { temporaryFolder } from "../support/repository.js";
import { cw, startServer, waitFor } from "../support/server.js";
import {
  API_KEY,
  commandsFor,
  cwInTerminal,
  git,
  hasTerminal,
  makeRepository,
  planOf,
  task,
  writeFile,
} from "./helpers.js";

let model;
let server;
const { ok, json, fails } = commandsFor((args) => server.cw(args));

const write = (file_path, content) => toolCall("write", { file_path, content });

function submit(key) {
  const fields = { dependsOn: [], files: [], priority: "medium", category: "execute", approval: false };
  const tasks = [{ key, name: `Write ${key}`, description: `WRITE ${key}.txt`, check: "It exists.", ...fields }];
  const phases = [{ key: "work", name: "Work", description: "", dependsOn: [], tasks }];
  return toolCall("submit_proposal", { summary: `Write ${key}.`, phases, removeTasks: [], removePhases: [] });
}

/** A planner proposes one task. A worker does what the capitals in its task say. */
function respond({ body, prompt, turn, lastText, toolResults: [result] }) {
  if (body.tools.some(({ name }) => name === "submit_proposal")) {
    return result ? result.text : submit(lastText.includes("farewell") ? "farewell" : "greeting");
  }
  if (prompt.includes("ASK")) {
    if (turn === 0) return toolCall("ask_user", { question: "Which colour?", options: ["red", "blue"] });
    return turn === 1 ? write("colour.txt", result.text) : "Painted.";
  }
  if (prompt.includes("DAWDLE") && !JSON.stringify(body.messages).includes("Hurry")) {
    return [text("Let me \x1b[2Jthink."), until(new Promise(() => {}))];
  }
  return result ? "Wrote it." : write(/WRITE (\S+)/.exec(prompt)[1], "written\n");
}

const modelEnvironment = () => ({ ANTHROPIC_API_KEY: API_KEY, ANTHROPIC_BASE_URL: model.url });
const inTerminal = (...args) => cwInTerminal(args, { HOME: server.home, CW_URL: server.url, CW_TOKEN: server.token });
const newRepository = () => makeRepository(join(temporaryFolder(), "repo"));

beforeAll(async () => {
  model = await startFakeAnthropic({ keys: [API_KEY], respond });
  server = await startServer({ env: modelEnvironment() });
});
afterAll(async () => {
  await server?.stop();
  await model?.close();
});

test("an agent is spawned, followed, messaged, stopped and resumed", async () => {
  await ok("project", "add", makeRepository(join(server.home, "kept")));
  await ok("initiative", "create", "By hand");
  await ok("task", "create", "Slow", "--description", "DAWDLE, then WRITE slow.txt");
  const { name } = await json("agent", "spawn", "Slow");
  const logs = server.spawnCw(["agent", "logs", "-f", name]);
  onTestFinished(() => logs.child.kill());
  await waitFor(() => logs.stdout.includes("Let me think."));
  await ok("agent", "message", name, "Keep it short.");
  expect(await fails(1, "agent", "result", name)).toMatch(/result/);
  await ok("agent", "stop", name);
  expect((await logs.exited).code).toBe(0);
  expect(await ok("agent", "list")).toMatch(new RegExp(`${name} +stopped +slow`));

  await ok("agent", "resume", name, "Hurry up.");
  expect(await ok("task", "logs", "-f", "slow")).toMatch(/Hurry up\.[\s\S]+▸ write .*slow\.txt[\s\S]+Wrote it\./);
  expect(await json("agent", "result", name)).toEqual({
    success: true,
    summary: "Wrote it.",
    filesChanged: ["slow.txt"],
  });
  expect(await ok("agent", "get", name)).toMatch(/completed[\s\S]+Spent +\$0\.\d*[1-9]/);

  await ok("initiative", "pause");
  expect(await ok("initiative", "request-changes", "-m", "WRITE more.txt")).toMatch(/^Task /);
  await ok("initiative", "archive");
});

test("a planner's proposal is shown, revised, edited and rejected", async () => {
  await ok("initiative", "create", "Planned", "--goal", "Be polite");
  const pending = () =>
    waitFor(async () => (await server.api.all("GET /proposals", { query: { status: "pending" } }))[0]);
  const planner = await json("plan", "draft");
  const first = await pending();
  expect(await ok("proposal", "show", first.id)).toMatch(/\+ task:greeting +Write greeting[\s\S]+WRITE greeting\.txt/);
  await ok("agent", "logs", "-f", planner.name);
  await ok("proposal", "revise", first.id, "Say farewell instead.");
  await waitFor(async () => (await pending()).id !== first.id);
  const { id } = await pending();
  const edited = await server.cw(["proposal", "edit", id], { env: { EDITOR: "perl -pi -e 's/Write farewell/Wave/'" } });
  expect(edited.stdout).toMatch(/\+ task:farewell +Wave/);
  expect(await json("proposal", "reject", id)).toMatchObject({ status: "rejected" });
});

test("a goal waits for consent, and --yes takes it to a branch", async () => {
  const repo = newRepository();
  const { code, stdout } = await server.cw(["run", "--goal", "Greet people", "--repo", repo, "--verify", "true"]);
  expect(code).toBe(3);
  expect(stdout).toMatch(/\+ task:greeting[\s\S]+cw run --resume/);
  expect(await json("run", "--resume", "Greet people", "--yes")).toMatchObject({ outcome: "finished", verified: true });
  expect(git(repo, "show", "cw/greet-people:greeting.txt")).toBe("written");
});

test("another tool's plan is shown as a proposal and run, with the environment's key", async () => {
  const home = temporaryFolder();
  const repo = newRepository();
  const tasks = [{ id: 1, title: "Notes", description: "WRITE notes.txt", status: "pending", dependencies: [] }];
  const args = ["run", writeFile(home, "tasks.json", { tasks }), "--repo", repo, "--name", "Imported"];
  const refused = await cw(args, { home, env: { ...modelEnvironment(), ANTHROPIC_API_KEY: "made-up-wrong-key" } });
  expect(refused.code).toBe(3);
  expect(refused.stdout).toMatch(/Proposal \w+ .*accepted[\s\S]+\+ task:\S+ +Notes[\s\S]+read as taskmaster/);
  expect(refused.stdout).toMatch(/Nothing can move[\s\S]+key/);

  await commandsFor((more) => cw(more, { home, env: modelEnvironment() })).ok("run", "--resume", "Imported");
  expect(git(repo, "show", "cw/imported:notes.txt")).toBe("written");
});

test.skipIf(!hasTerminal)("on a terminal, a proposal is revised and accepted in place", async () => {
  const repo = newRepository();
  const terminal = inTerminal("run", "--goal", "Be kind", "--repo", repo);
  await terminal.answer(/task:greeting[\s\S]+\n> $/, "Say farewell instead.\r");
  await terminal.answer(/task:farewell[\s\S]+\n> $/, "accept\r");
  expect(await terminal.exited).toBe(0);
  expect(git(repo, "ls-tree", "--name-only", "cw/be-kind")).toBe("README.md\nfarewell.txt");
});

test.skipIf(!hasTerminal)("on a terminal, a question and an approval are answered in place", async () => {
  const repo = newRepository();
  const plan = planOf("Paint", task("paint", undefined, { description: "ASK", approval: true }));
  const interrupted = inTerminal("run", writeFile(temporaryFolder(), "plan.json", plan), "--repo", repo);
  await interrupted.answer(/Which colour\?[\s\S]+\n> $/, "\x03");
  expect(await interrupted.exited).toBe(130);

  const terminal = inTerminal("run", "--resume", "Paint");
  await terminal.answer(/2\. blue[\s\S]+\n> $/, "2\r");
  await terminal.answer(/colour\.txt[\s\S]+\n> $/, "diff\r");
  await terminal.answer(/\+.*blue[\s\S]+\n> $/, "Approve\r");
  expect(await terminal.exited).toBe(0);
  expect(git(repo, "show", "cw/paint:colour.txt")).toContain("blue");
});
