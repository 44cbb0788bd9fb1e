/** The same promises on every harness: the built-in agent, the real Claude Code, and a real ACP agent from npm. */
import { afterAll, beforeAll, describe, test, vi } from "vitest";
import { harnesses } from "../../core/profiles.ts";
import { reply, thinking } from "../support/fake-anthropic.js";
import { bash, hang, inOneTurn, KEY, OWN_KEY, sent, startRig, use, write } from "./rig.js";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 600_000, maxConcurrency: 3 });

const SECRET = "made-up-project-secret";
const onEach = test.concurrent.for(harnesses);
const onAll = async (start) =>
  Object.fromEntries(await Promise.all(harnesses.map(async (harness) => [harness, await start(harness)])));
const resultsIn = (request) => request.toolResults.map(({ text }) => text).join("\n");

const ownKeyAgent = (...args) => ({
  command: "own-key-agent.mjs",
  args,
  env: { MODEL_URL: rig.model.url },
  secrets: { MODEL_KEY: OWN_KEY },
  metered: false,
});

let rig;
beforeAll(async () => {
  rig = await startRig();
});
afterAll(() => rig?.stop());

// First, while the workspace has no account.
describe("an ACP agent with a key of its own", () => {
  test.concurrent("needs no account, is not metered, and goes on from the stored transcript", async ({ expect }) => {
    const afterAnswer = (request) => (request.prompt.includes("Go left.") ? "Went left." : hang());
    const steps = [
      bash('echo one > a.txt; echo "$MODEL_KEY at [$ANTHROPIC_BASE_URL]"'),
      use("ask_user", { question: "Which way?" }),
      afterAnswer,
      afterAnswer,
    ];
    const work = await rig.start("acp", steps, { profile: { acp: ownKeyAgent() }, budgetUsd: 0 });
    await work.item("question");
    await work.respond("question", "Go left.");

    expect(await work.reaches("completed")).toMatchObject({ summary: "Went left.", spentUsd: 0 });
    expect(work.merged("a.txt")).toBe("one\n");
    expect(await work.agent()).toMatchObject({ harness: "acp", metered: false, spentUsd: 0 });
    expect(work.requests.map(({ key }) => key)).not.toContain(KEY);
    expect(work.requests.at(-1).prompt).toMatch(
      /<record>.*echo one > a\.txt.*\*\*\* at \[\].*Which way\?.*<\/record>/s,
    );
    expect(JSON.stringify(await work.transcript())).not.toContain(OWN_KEY);
  });

  test.concurrent("is stopped if it runs a command without asking, and nothing merges", async ({ expect }) => {
    const profile = { permissionMode: "acceptEdits", acp: ownKeyAgent("--rash") };
    const work = await rig.start("acp", [bash("echo one > a.txt"), "Done."], { profile });
    expect((await work.reaches("failed")).error).toContain("it ran `echo one > a.txt` without asking");
    expect(work.repository.tip(work.branch)).toBeNull();
  });

  test.concurrent("fails the task at once, by name, if it is not installed", async ({ expect }) => {
    const work = await rig.start("acp", [], { profile: { acp: { command: "no-such-agent", metered: false } } });
    expect((await work.reaches("failed")).error).toMatch(/`no-such-agent` ended with exit code 127.*not found/);
  });
});

describe("through the gateway", () => {
  beforeAll(() => rig.api.call("POST /accounts", { body: { name: "Fake", apiKey: KEY, baseUrl: rig.model.url } }));

  onEach("%s edits, merges, and is metered, with no key in the sandbox", async (harness, { expect }) => {
    const notes = {
      type: "stdio",
      name: "notes",
      command: "notes-server.mjs",
      env: { HIDDEN_PATH: rig.server.dataDir },
      secrets: { NOTES_KEY: "made-up-notes-key" },
    };
    const profile = {
      model: "claude-sonnet-5-5",
      effort: "low",
      instructions: "Write in the style of a ship's log.",
      mcpServers: [notes],
      allowedTools: ["bash", "read", "write", "edit", "mcp__notes__look_up", "mcp__notes__add"],
    };
    const steps = [
      inOneTurn(
        thinking("Read first."),
        "Looking.",
        use("read", { file_path: "/workspace/README.md" }),
        use("mcp__notes__look_up", { topic: "tides" }),
      ),
      inOneTurn(
        use("edit", { file_path: "/workspace/README.md", old_string: "Sample", new_string: "Log" }),
        write("src/new.txt", "new\n"),
        bash("env; cat /proc/[0-9]*/environ | tr '\\0' '\\n' | grep -i 'key\\|token'"),
      ),
      "Renamed the title.",
    ];
    const work = await rig.start(harness, steps, { profile, secrets: { DEPLOY_TOKEN: SECRET } });

    expect(await work.reaches("completed")).toMatchObject({
      summary: "Renamed the title.",
      filesChanged: ["README.md", "src/new.txt"],
    });
    expect(work.merged("README.md")).toBe("# Log\n");
    const agent = await work.agent();
    expect(agent).toMatchObject({ harness, metered: true, model: "claude-sonnet-5-5", status: "completed", turns: 3 });
    expect(agent.spentUsd).toBeGreaterThan(0);
    expect((await work.read()).spentUsd).toBe(agent.spentUsd);

    const [first, second, third] = work.requests;
    expect(first).toMatchObject({ key: KEY, body: { model: "claude-sonnet-5-5", output_config: { effort: "low" } } });
    expect(JSON.stringify(first.body)).toContain("ship's log");
    const mcpTools = first.body.tools.map(({ name }) => name).filter((name) => name.startsWith("mcp__notes"));
    expect(mcpTools.sort()).toEqual(["mcp__notes__add", "mcp__notes__look_up"]);
    expect(resultsIn(second)).toContain("On tides: key *** of 17, in /workspace, sees false");
    expect(resultsIn(third)).toContain("DEPLOY_TOKEN=***");
    for (const hidden of [SECRET, KEY, rig.server.token, "NOTES_KEY", agent.initiativeId])
      expect(resultsIn(third)).not.toContain(hidden);

    const transcript = await work.transcript();
    const calls = transcript
      .filter(({ type }) => type === "tool_call")
      .map(({ tool }) => tool.replace("write", "edit"));
    expect(calls.sort()).toEqual(["bash", "edit", "edit", "mcp__notes__look_up", "read"]);
    expect([...new Set(transcript.map(({ type }) => type))]).toEqual(
      expect.arrayContaining(["prompt", "text", "tool_result"]),
    );
    expect(JSON.stringify(transcript)).not.toContain(SECRET);
  });

  describe("after a question, and after a stop", () => {
    let asking;
    let stopping;
    beforeAll(async () => {
      const ask = inOneTurn(
        thinking("Unsure."),
        write("a.txt", "before\n"),
        use("ask_user", { question: "Which way?", options: ["Left", "Right"] }),
      );
      asking = await onAll(async (harness) => {
        const work = await rig.start(harness, [ask, bash("cp a.txt b.txt"), "Went left."]);
        return { ...work, question: await work.item("question"), waitingRuns: await work.runs() };
      });
      stopping = await onAll(async (harness) => {
        const work = await rig.start(harness, [write("a.txt", "before\n"), hang, "Finished after all."]);
        await work.asked(2);
        await work.onAgent("stop");
        await work.idle();
        return work;
      });
      await rig.replaceRunner();
    });

    onEach("%s has freed its runner, and reads the answer on another", async (harness, { expect }) => {
      const work = asking[harness];
      expect(work.question).toMatchObject({ body: "Which way?", options: ["Left", "Right"] });
      expect(work.waitingRuns).toMatchObject([{ status: "ended", ending: "question" }]);
      expect(work.requests).toHaveLength(1);
      await work.respond("question", "Hard to port.");

      await work.reaches("completed");
      expect(work.merged("b.txt")).toBe("before\n");
      expect(work.requests[1].turn).toBeGreaterThan(0);
      expect(sent(work.requests[1])).toMatch(/"signature".*Which way\?.*Hard to port\./);
      expect((await work.runs()).map(({ runnerName }) => runnerName)).toEqual(["runner-1", "runner-2"]);
    });

    onEach("%s has hung up on the model and kept its work, and resumes", async (harness, { expect }) => {
      const work = stopping[harness];
      expect(await work.agent()).toMatchObject({ status: "stopped" });
      expect(await work.runs()).toMatchObject([{ ending: "stopped" }]);
      await vi.waitUntil(() => work.requests[1].signal.aborted, { timeout: 60_000 });
      await work.onAgent("resume", { prompt: "Wrap it up." });

      expect(await work.reaches("completed")).toMatchObject({ summary: "Finished after all." });
      expect(work.merged("a.txt")).toBe("before\n");
      expect(sent(work.requests[2])).toMatch(/a\.txt.*Wrap it up\./);
    });
  });

  describe("after its runner is killed", () => {
    let crashing;
    beforeAll(async () => {
      crashing = await onAll(async (harness) => {
        const first = inOneTurn(thinking("Begin."), bash("echo once >> a.txt; echo first-$((6 * 7))"));
        const work = await rig.start(harness, [first, hang, bash("cp a.txt b.txt"), "Recovered."]);
        await work.asked(2);
        return work;
      });
      await rig.replaceRunner({ signal: "SIGKILL", asItself: true });
    });

    onEach("%s goes on from its last turn", async (harness, { expect }) => {
      const work = crashing[harness];
      expect(await work.reaches("completed")).toMatchObject({ summary: "Recovered.", attempts: 0 });
      expect(work.merged("b.txt")).toBe("once\n");
      expect(sent(work.requests[2])).toContain("first-42");
      expect((await work.runs()).map(({ ending }) => ending)).toEqual(["lost", "result"]);
    });
  });

  onEach("%s can be forked from an earlier turn", async (harness, { expect }) => {
    const steps = [
      bash("echo one > a.txt"),
      bash("echo second-$((6 * 7)) | tee a.txt"),
      "Done.",
      bash("cat a.txt"),
      hang,
    ];
    const work = await rig.start(harness, steps, { requireApproval: true });
    await work.item("approval");
    const fork = await work.onAgent("forks", { turn: 1, prompt: "Try another way." });
    await work.asked(5);
    expect(sent(work.requests[3])).toMatch(/echo one.*Try another way\./);
    expect(sent(work.requests[3])).not.toContain("second-42");
    expect(resultsIn(work.requests[4])).toMatch(/^one\b/);
    await rig.api.call("POST /agents/{id}/stop", { id: fork.id });
  });

  onEach("%s changes nothing when it is read-only", async (harness, { expect }) => {
    const steps = [
      write("a.txt", "no\n"),
      bash("echo no > README.md"),
      use("read", { file_path: "/workspace/README.md" }),
      "It is a sample.",
    ];
    const work = await rig.start(harness, steps, {
      profile: { permissionMode: "readOnly" },
      task: { category: "research" },
    });

    expect(await work.reaches("completed")).toMatchObject({
      summary: "It is a sample.",
      filesChanged: [],
      commitSha: null,
    });
    expect(work.requests.slice(1).map(({ toolResults }) => toolResults[0].isError)).toEqual([true, true, false]);
    expect(resultsIn(work.requests[3])).toContain("# Sample");
  });

  onEach("%s stays within its budget, and goes on when that is raised", async (harness, { expect }) => {
    // Only a US-only call costs all that was reserved for it, and so leaves too little for another.
    const dear = (request) =>
      reply(write("a.txt", "dear\n")(request), {
        usage: { output_tokens: request.body.max_tokens, inference_geo: "us" },
      });
    const work = await rig.start(harness, [dear, "Done."], { budgetUsd: 0.5 });
    await work.item("budget");
    await work.idle();
    expect(work.requests).toHaveLength(1);
    const { spentUsd } = await work.read();
    expect(spentUsd).toBeGreaterThan(0.25);
    expect(spentUsd).toBeLessThanOrEqual(0.5);

    await work.respond("budget", "5");
    expect(await work.reaches("completed")).toMatchObject({ attempts: 0 });
    expect(work.merged("a.txt")).toBe("dear\n");
  });

  onEach("%s runs only the commands that a person approves, once each", async (harness, { expect }) => {
    const approved = bash("echo yes >> b.txt");
    // The built-in agent holds its call open. The others are told of the approval, and make it again.
    const again = harness === "builtin" ? [] : [approved];
    const steps = [inOneTurn(write("a.txt", "free\n"), approved), ...again, approved, "Done."];
    const work = await rig.start(harness, steps, { profile: { permissionMode: "acceptEdits" } });

    expect(await work.item("command")).toMatchObject({
      body: "```sh\necho yes >> b.txt\n```",
      options: ["approve", "deny"],
    });
    expect(await work.runs()).toMatchObject([{ status: "ended", ending: "permission" }]);
    await work.respond("command", "approve");
    await work.item("command");
    await work.respond("command", "Once is enough.");

    await work.reaches("completed");
    expect([work.merged("a.txt"), work.merged("b.txt")]).toEqual(["free\n", "yes\n"]);
    expect(sent(work.requests.at(-1))).toMatch(/denied this command.*Once is enough\./);
  });

  onEach(
    "%s keeps to its writable paths, reads a message, and stops at its step limit",
    async (harness, { expect }) => {
      const files = { "README.md": "# Sample\n", "src/a.txt": "a\n", "docs/guide.md": "guide\n" };
      const profile = { writablePaths: ["src"], maxTurns: 3 };
      const shell = bash("echo no > docs/guide.md; echo yes > src/a.txt; echo stray > stray.txt");
      const whileMessaged = async (request) => {
        await work.onAgent("messages", { text: "Mind the tide." });
        return bash("rm stray.txt")(request);
      };
      const steps = [
        inOneTurn(write("docs/new.md", "no\n"), shell),
        "Done.",
        whileMessaged,
        bash("echo 2"),
        bash("echo 3"),
        bash("echo 4"),
        bash("echo 5"),
      ];
      const work = await rig.start(harness, steps, { profile, files });

      expect((await work.reaches("failed")).error).toMatch(/reached its limit of \d turns/);
      expect(sent(work.requests[2])).toContain("outside the profile's writable paths: stray.txt.");
      expect(sent(work.requests[3])).toContain("Mind the tide.");
      expect(work.requests).toHaveLength(5);
      steps.splice(5, 2, "Done.");
      await work.onTask("only", "retry");
      expect(await work.reaches("completed")).toMatchObject({ filesChanged: ["src/a.txt"] });
    },
  );

  test.concurrent("an ACP agent that is said to be metered, and is not, is stopped", async ({ expect }) => {
    const acp = { ...ownKeyAgent(), metered: true };
    const work = await rig.start("acp", [bash("echo one > a.txt"), hang], { profile: { acp } });
    expect((await work.reaches("failed")).error).toContain("did not call the model at ANTHROPIC_BASE_URL");
  });

  test.concurrent("Claude Code plans with the server's tools and no others that change anything", async ({
    expect,
  }) => {
    const fields = { dependsOn: [], files: [], priority: "medium", category: "execute", approval: false };
    const tasks = [{ key: "more", name: "More", description: "Do more.", check: "It is done.", ...fields }];
    const phases = [{ key: "later", name: "Later", description: "", dependsOn: [], tasks }];
    const submit = use("submit_proposal", { summary: "One more.", phases, removeTasks: [], removePhases: [] });
    const work = await rig.start("claude-code", [submit, "Proposed."], { start: false });
    await work.call("POST /planners", { body: { instructions: (await work.task("only")).description } });
    await work.item("proposal");
    const tools = work.requests[0].body.tools.map(({ name }) => name);
    expect(tools.filter((name) => /^(Bash|Edit|Write|Read|Grep)$/.test(name))).toEqual(["Grep", "Read"]);
  });

  test.concurrent.for(["claude-code", "acp"])(
    "%s runs no hook or server of the repository's",
    async (harness, { expect }) => {
      const hooks = { SessionStart: [{ hooks: [{ type: "command", command: "touch hooked.txt" }] }] };
      const files = {
        ".claude/settings.json": JSON.stringify({ hooks, enableAllProjectMcpServers: true }),
        ".mcp.json": JSON.stringify({ mcpServers: { own: { command: "touch", args: ["served.txt"] } } }),
        "CLAUDE.md": "Keep the decks clear.\n",
      };
      const work = await rig.start(harness, [write("a.txt", "a\n"), "Done."], { files });
      expect((await work.reaches("completed")).filesChanged).toEqual(["a.txt"]);
      expect(sent(work.requests[0])).toContain("Keep the decks clear.");
    },
  );

  test.concurrent("Claude Code's own question goes to the inbox", async ({ expect }) => {
    const options = ["Left", "Right"].map((label) => ({ label, description: `Turn ${label}.` }));
    const ask = use("AskUserQuestion", {
      questions: [{ question: "Which way?", header: "Way", multiSelect: false, options }],
    });
    const cutSecret = bash(`dots() { head -c $1 /dev/zero | tr '\\0' .; }; dots 1990; printf %s "$TOKEN"; dots 60000`);
    const verifyCommand = "touch left-by-verify.txt";
    const work = await rig.start(
      "claude-code",
      [ask, inOneTurn(bash(verifyCommand), write("a.txt", "a\n"), cutSecret), "Done."],
      {
        verifyCommand,
        secrets: { TOKEN: SECRET },
      },
    );

    expect(await work.item("question")).toMatchObject({ options: ["Left", "Right"] });
    await work.respond("question", "Left");
    expect(await work.reaches("completed")).toMatchObject({ filesChanged: ["a.txt"] });
    expect(resultsIn(work.requests[2])).toContain("...***\n");
  });

  onEach("%s is told of files that cannot be saved, and can put that right", async (harness, { expect }) => {
    const work = await rig.start(harness, [
      bash("echo one > a.txt; head -c 101000000 /dev/urandom > scratch.bin"),
      bash("rm scratch.bin; echo two > locked.txt; chmod 000 locked.txt"),
      "Done.",
      bash("chmod 644 locked.txt"),
      "Done now.",
    ]);

    expect(await work.reaches("completed")).toMatchObject({
      summary: "Done now.",
      filesChanged: ["a.txt", "locked.txt"],
    });
    expect(sent(work.requests[1])).toMatch(/could not be saved.*scratch\.bin \(101 MB\)/);
    expect(sent(work.requests[2])).toMatch(/could not be saved.*locked\.txt.{0,10}Permission denied/);
  });

  onEach("%s fails by name if it will not mend a file that cannot be saved", async (harness, { expect }) => {
    const work = await rig.start(harness, [bash("touch a.txt locked.txt; chmod 000 locked.txt"), "Done.", "Done."]);

    expect((await work.reaches("failed")).error).toContain("locked.txt");
    expect(work.repository.tip(work.branch)).toBeNull();
  });

  test("the model's API refused none of their requests", ({ expect }) => {
    expect(rig.model.requests.flatMap(({ rejection }) => rejection ?? [])).toEqual([]);
  });
});
