import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { byTurn, inOrder, reply, thinking, toolCall, waitFor } from "../../../support/fake-anthropic.js";
import { lastWork, processesWith, startRig, task, transcriptOf, until } from "../../runner-rig.js";

const bash = (command) => toolCall("bash", { command });
const write = (file_path, content) => toolCall("write", { file_path, content });
const ask = toolCall("ask_user", { question: "Which greeting?", options: ["hello", "hi"] });
const never = new Promise(() => {});
const serverTool = (name) => ({
  name,
  description: "Carried out by the server.",
  inputSchema: { type: "object", properties: {}, additionalProperties: false },
  strict: true,
});

let rig;
beforeAll(async () => {
  vi.stubEnv("ANTHROPIC_CUSTOM_HEADERS", "x-from-the-environment: yes");
  vi.stubEnv("ANTHROPIC_API_KEY", "made-up-key-in-the-environment");
  rig = await startRig({ "AGENTS.md": "Use tabs.\n", "windows.txt": "one\r\ntwo\r\n", "shared.txt": "base\n" });
});
afterAll(() => rig.close());

describe("a worker", () => {
  test("is briefed, works with its tools, saves every turn first, and reports", async () => {
    const dependencies = [{ key: "base", name: "Base", summary: "Added greet().", filesChanged: ["greet.js"] }];
    const verifyCommand = "test -f hello.txt && touch coverage.out";
    const savedTurns = [];
    const steps = byTurn(
      [thinking("Start with the file."), "Writing it.", write("hello.txt", "hello\u2028\n")],
      toolCall("edit", { file_path: "windows.txt", old_string: "one\ntwo", new_string: "one\n1.5\ntwo" }),
      [thinking("Check."), bash(`${verifyCommand} 2>&1 | tail -3`), toolCall("read", { file_path: "hello.txt" })],
      "Added the greeting.",
    );
    const run = await rig.agent(
      (request) => {
        savedTurns.push(run.checkpoints().length);
        return steps(request);
      },
      {
        project: { verifyCommand },
        job: {
          brief: { role: "worker", task, phase: { name: "Core", description: "The basics." }, dependencies },
          pages: [{ id: "page-1", title: "House style" }],
        },
      },
    );
    const outcome = await run.ended;

    expect(outcome).toMatchObject({ summary: "Added the greeting.", filesChanged: ["hello.txt", "windows.txt"] });
    expect(rig.fileIn(outcome.work, "windows.txt")).toBe("one\r\n1.5\r\ntwo\r\n");
    expect(savedTurns).toEqual([0, 1, 2, 3]);
    expect(run.checkpoints().map((checkpoint) => checkpoint.turns)).toEqual([1, 1, 1, 1]);

    const [first, , , last] = run.requests;
    const briefed = [task.description, "Greet the world.", "The basics.", "- hello.txt", "Added greet().", "greet.js"];
    for (const part of [...briefed, "House style", "Use tabs.", verifyCommand]) expect(first.prompt).toContain(part);
    expect(first.body.tools.map((tool) => tool.name).join(" ")).toBe(
      "bash read write edit glob grep ask_user report_blocked",
    );
    expect(first.body.max_tokens).toBe(32_000);
    expect(first.headers).not.toHaveProperty("x-from-the-environment");
    expect(last.toolResults.map((result) => result.text)).toEqual(["(no output)", "hello\u2028\n"]);
    for (const [index, { usage }] of run.requests.slice(1).entries()) {
      const before = run.requests[index].usage;
      expect(usage.cache_read_input_tokens).toBe(before.cache_read_input_tokens + before.cache_creation_input_tokens);
    }
    expect(transcriptOf(run.output()).slice(2, 6)).toMatchObject([
      { type: "thinking", text: "Start with the file." },
      { type: "text", text: "Writing it." },
      { type: "tool_call", tool: "write" },
      { type: "tool_result", text: expect.stringContaining("hello.txt") },
    ]);
  });

  test("shares all but its own task with a sibling", async () => {
    const other = { role: "worker", task: { ...task, description: "Else." }, phase: { name: "B", description: "" } };
    const runs = await Promise.all([
      rig.agent(byTurn("Done.")),
      rig.agent(byTurn("Done."), { job: { brief: { ...other, dependencies: [] } } }),
    ]);
    await Promise.all(runs.map((run) => run.ended));
    const [one, two] = runs.map(({ requests: [{ body }] }) => [body.tools, body.system, body.messages[0].content[0]]);
    expect(one).toEqual(two);
    expect(one[2]).toHaveProperty("cache_control");
  });

  test("has the project's secrets but no token, and nothing shows either", async () => {
    const secret = "s3cret-value-123";
    const run = await rig.agent(byTurn(bash("env; cat .git/config"), `The key is ${secret}.`), {
      project: { secrets: { API_KEY: secret } },
    });
    expect((await run.ended).summary).toBe("The key is ***.");
    const [{ text }] = run.requests[1].toolResults;
    expect(text).toContain("API_KEY=***");
    expect(text).not.toMatch(/run-token|made-up/);
    expect(JSON.stringify([run.output(), run.checkpoints()[0]])).not.toContain(secret);
  });

  test("reads a mistaken call as an error and goes on", async () => {
    const mistakes = [toolCall("deploy"), toolCall("ask_user"), toolCall("read", { file_path: 5 }), bash("exit 3")];
    const run = await rig.agent(byTurn(mistakes, "Done."));
    expect(await run.ended).toMatchObject({ kind: "result", work: null });
    expect(run.requests[1].toolResults.map((result) => result.isError)).toEqual([true, true, true, true]);
  });

  test("reads a message that comes as it finishes, once", async () => {
    const message = { id: "m1", kind: "message", text: "Also say goodbye." };
    const finish = () => {
      run.inputs = [message];
      return "Done.";
    };
    const run = await rig.agent(byTurn(finish, toolCall("glob", { pattern: "*.md" }), "Said both."));
    expect((await run.ended).summary).toBe("Said both.");
    expect(JSON.stringify(run.requests[2].body).split(message.text)).toHaveLength(2);
    expect(run.checkpoints().map((checkpoint) => checkpoint.consumed)).toEqual([[], ["m1"], []]);
  });
});

describe("waiting for a person", () => {
  test("a question ends the run, and its answer becomes the call's result beside the others", async () => {
    const asked = await rig.agent(byTurn([thinking("Unclear."), write("a.txt", "a"), ask, bash("echo after"), ask]));
    expect(await asked.ended).toEqual({ kind: "question", question: "Which greeting?", options: ["hello", "hi"] });

    const again = await rig.agent(inOrder(), { after: asked });
    expect(await again.ended).toEqual(await asked.ended);
    expect(again.requests).toEqual([]);

    const inputs = [{ id: "a1", kind: "answer", text: "hi" }];
    const answered = await rig.agent(inOrder("Done."), { after: again, job: { inputs } });
    expect(await answered.ended).toMatchObject({ kind: "result", filesChanged: ["a.txt"] });
    expect(answered.requests[0].toolResults).toMatchObject([
      { text: expect.stringContaining("a.txt") },
      { text: "hi", isError: false },
      { text: "after" },
      { isError: true },
    ]);
    expect(answered.checkpoints()[0].consumed).toEqual(["a1"]);
  });

  test("a blocked agent keeps its work and can be told to go on", async () => {
    const blocked = await rig.agent(
      byTurn([write("a.txt", "a"), toolCall("report_blocked", { reason: "No database." })]),
    );
    expect(await blocked.ended).toEqual({ kind: "blocked", reason: "No database." });
    const resumed = await rig.agent(inOrder("Done."), { after: blocked });
    expect(await resumed.ended).toMatchObject({ kind: "result", filesChanged: ["a.txt"] });
  });
});

describe("interruptions", () => {
  test("a stop ends the command and its children, keeps the files, and leaves a conversation to resume", async () => {
    const marker = `600.${process.hrtime.bigint()}`;
    const command = `echo kept > a.txt; n=${marker}; setsid sh -c "trap '' TERM; sleep $n" & sleep $n`;
    const run = await rig.agent(byTurn([thinking("Go."), bash(command), write("b.txt", "b")]));
    await until(() => expect(processesWith(`sleep ${marker}`).length).toBeGreaterThan(1));
    run.stop = true;
    rig.peer.notify({ type: "poke", runId: run.id });
    expect(await run.ended).toEqual({ kind: "stopped" });
    expect(processesWith(`sleep ${marker}`)).toEqual([]);

    const inputs = [{ id: "m1", kind: "message", text: "Finish up." }];
    const resumed = await rig.agent(inOrder("Done."), { after: run, job: { inputs } });
    expect(await resumed.ended).toMatchObject({ kind: "result", filesChanged: ["a.txt"] });
    const [{ toolResults, lastText }] = resumed.requests;
    expect(toolResults.map(({ text }) => text.split(":")[0])).toEqual(["Interrupted", "Not run"]);
    expect(lastText).toMatch(/Finish up\..*shell is fresh/s);
  });

  test("text shows while the reply is still coming, and a runner's shutdown saves the work", async () => {
    const own = await startRig();
    onTestFinished(own.close);
    const run = await own.agent(byTurn(write("a.txt", "a"), ["Half a thought", waitFor(never)]));
    await until(() => expect(run.output().at(-1)).toMatchObject({ type: "text", text: "Half a thought" }));
    await own.runner.stop();
    expect(run.reports.at(-1).outcome).toEqual({ kind: "stopped" });
    expect(own.fileIn(lastWork(run), "a.txt")).toBe("a");
  });

  test("a killed tool process is a crash, and the files are kept", async () => {
    const run = await rig.agent(byTurn(bash("echo kept > a.txt; kill -9 $PPID; sleep 600")));
    expect(await run.ended).toEqual({ kind: "crashed", message: expect.stringMatching(/tool process/) });
    expect(rig.fileIn(lastWork(run), "a.txt")).toBe("kept\n");
  });

  test("a conversation that had ended gives its result again without a model call", async () => {
    const run = await rig.agent(byTurn(write("a.txt", "a"), "Wrote a."));
    await run.ended;
    const again = await rig.agent(inOrder(), { after: run });
    expect(await again.ended).toMatchObject({ kind: "result", summary: "Wrote a.", filesChanged: ["a.txt"] });
    expect(again.requests).toEqual([]);
  });

  test("a conversation keeps the prompt and tools that it began with", async () => {
    const run = await rig.agent(byTurn([thinking("Signed."), "Done."]), { job: { tools: [serverTool("old_tool")] } });
    await run.ended;
    const inputs = [{ id: "f1", kind: "feedback", text: "Once more." }];
    const later = await rig.agent(inOrder("Again."), { after: run, job: { inputs, tools: [serverTool("new_tool")] } });
    expect((await later.ended).summary).toBe("Again.");
    expect(later.requests[0].body.tools.at(-1).name).toBe("old_tool");
  });

  test("after a rebase the agent is told which files conflict", async () => {
    const run = await rig.agent(byTurn(write("shared.txt", "mine\n"), "Done."));
    await run.ended;
    rig.repository.commit({ "shared.txt": "theirs\n" });
    const steps = inOrder([bash("cat shared.txt"), write("shared.txt", "theirs\nmine\n")], "Kept both.");
    const rebased = await rig.agent(steps, { after: run, job: { rebase: true } });
    expect(await rebased.ended).toMatchObject({ kind: "result", summary: "Kept both.", discarded: [] });
    expect(rebased.requests[0].lastText).toMatch(/conflict.* in: shared\.txt/);
    expect(rebased.requests[1].toolResults[0].text).toContain("<<<<<<<");
  });
});

describe("limits", () => {
  test("the step limit fails the task and keeps the work", async () => {
    const run = await rig.agent(({ turn }) => write("a.txt", `${turn}`), { job: { maxTurns: 2 } });
    expect(await run.ended).toMatchObject({ kind: "failed", reason: "step_limit" });
    expect(run.requests).toHaveLength(2);
    expect(rig.fileIn(lastWork(run), "a.txt")).toBe("1");
  });

  test("the time limit ends a reply that never comes", async () => {
    const run = await rig.agent(() => reply(waitFor(never)), { project: { taskTimeoutMs: 200 } });
    expect(await run.ended).toMatchObject({ kind: "failed", reason: "timeout" });
  });

  test("an agent that repeats itself is warned once, then stopped", async () => {
    const run = await rig.agent(() => toolCall("read", { file_path: "missing.txt" }));
    expect(await run.ended).toMatchObject({ kind: "failed", reason: "repeating" });
    expect(run.requests.map(({ lastText }) => lastText.includes("repeating"))).toEqual([
      false,
      false,
      false,
      true,
      false,
    ]);
  });
});

test("a planner only reads, runs no setup, and corrects its proposal", async () => {
  const submit = toolCall("submit_proposal");
  const replies = [
    { content: "There is a cycle.", isError: true },
    { content: "Submitted.", isError: false },
  ];
  const run = await rig.agent(
    byTurn([toolCall("grep", { pattern: "tabs" }), write("a", "a"), submit], submit, "Planned."),
    {
      job: {
        brief: { role: "planner", assignment: "Plan the greeting.", systemPrompt: "You are the planner." },
        tools: [serverTool("submit_proposal")],
      },
      project: { setupCommand: "exit 1" },
      tool({ callId }) {
        // Stored before it is carried out, so that a crash repeats it under the same id.
        expect(JSON.stringify(run.checkpoints())).toContain(callId);
        return replies.shift();
      },
    },
  );
  expect(await run.ended).toMatchObject({ kind: "result", summary: "Planned.", work: null });
  const [first, second] = run.requests;
  expect(first.prompt).toContain("Plan the greeting.");
  expect(first.body.tools.map((tool) => tool.name).join(" ")).toBe("read glob grep ask_user submit_proposal");
  expect(second.toolResults).toMatchObject([
    { text: "AGENTS.md:1:Use tabs." },
    { text: "There is no tool named write.", isError: true },
    { text: "There is a cycle.", isError: true },
  ]);
  expect(replies).toEqual([]);
});

test("a role whose prompt the server did not send fails at no cost, and says what to do", async () => {
  const run = await rig.agent(inOrder("Done."), { job: { brief: { role: "validator", assignment: "Try it." } } });

  expect(await run.ended).toMatchObject({ kind: "failed", message: expect.stringContaining("Upgrade the server") });
  expect(run.requests).toEqual([]);
});
