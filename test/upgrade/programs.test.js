/** Programs written against a release, its own `cw` and runner among them, keep working with today's server. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { byTurn, toolCall } from "../support/fake-anthropic.js";
import { commandTask, createInitiative, phase } from "../support/initiatives.js";
import { openPausePoint } from "../support/pause-point.js";
import { CHECKOUT, startServer } from "../support/server.js";
import { openApiOf } from "./answers.js";
import { commandBreaks, commandsOf } from "./command-breaks.js";
import { openApiBreaks } from "./openapi-breaks.js";
import { MODEL_KEY, startOutsideWorld } from "./outside-world.js";
import { releases } from "./releases.js";
import { itemOf, reaches, until } from "./store-workspace.js";

describe.each(releases)("what was written for $name", ({ checkout }) => {
  let world;
  let server;

  beforeAll(async () => {
    [world, server] = await Promise.all([startOutsideWorld(), startServer({ slots: 0 })]);
    await server.api.call("POST /accounts", { body: { name: "fake", apiKey: MODEL_KEY, baseUrl: world.model.url } });
  });
  afterAll(async () => {
    await server?.stop();
    await world?.stop();
  });

  async function cw(...args) {
    const { code, stdout, stderr } = await server.cw(args, { checkout });
    expect(code, `cw ${args.join(" ")}: ${stderr}`).toBe(0);
    return stdout;
  }

  async function startRunner(name, options) {
    const runner = server.spawnCw(["runner", "--json", "--name", name, "--data-dir", join(server.home, name)], options);
    const stop = () => {
      runner.child.kill("SIGTERM");
      return runner.exited;
    };
    onTestFinished(stop);
    await until(() => runner.stdout.includes("\n"));
    return { stop };
  }

  const write = (file_path, content) => toolCall("write", { file_path, content });

  test("finds every route, parameter, field and value of its OpenAPI document", async () => {
    const old = await startServer({ checkout, slots: 0 });
    onTestFinished(() => old.stop());
    const released = await openApiOf(old);
    expect(Object.keys(released.paths).length).toBeGreaterThan(100);
    expect(openApiBreaks(released, await openApiOf(server))).toEqual([]);
  });

  test("finds every command, argument and flag of its cw", async () => {
    const released = await commandsOf(checkout);
    expect(released["cw run"].flags).toHaveProperty("--verify");
    expect(commandBreaks(released, await commandsOf(CHECKOUT))).toEqual([]);
  });

  test("its cw and its runner take a plan with a question to a landed branch", async () => {
    await startRunner("released", { checkout });
    const repository = world.repository("plan");
    const colour = byTurn(
      toolCall("ask_user", { question: "Which colour?" }),
      ({ toolResults }) => write("colour.txt", toolResults[0].text),
      "Wrote the colour.",
    );
    const tasks = [
      world.task("colour", colour),
      commandTask("copy", { command: "tee copy.txt < colour.txt", dependsOn: ["colour"] }),
    ];
    const plan = join(server.home, "plan.json");
    writeFileSync(plan, JSON.stringify({ name: "Colours", phases: [phase("main", tasks)] }));
    const run = ["run", plan, "--repo", repository.path, "--verify", "test -f README.md"];
    // With no terminal to ask on, it exits with 3 once nothing can move without a person.
    expect(await server.cw(run, { checkout })).toMatchObject({ code: 3 });
    const [question] = await server.api.all("GET /messages");
    expect(await cw("message", "list")).toContain("Which colour?");
    await cw("message", "respond", question.id, "Teal");
    const report = JSON.parse(await cw("run", "--resume", "Colours", "--json"));
    expect(report).toMatchObject({ outcome: "finished", verified: true });

    expect(await cw("status")).toContain("Colours");
    expect(await cw("task", "list")).toMatch(/colour.*copy/s);
    expect(await cw("task", "logs", "colour")).toContain("Wrote the colour.");
    expect(await cw("task", "diff", "copy")).toContain("Teal");
    await cw("initiative", "approve", "Colours", "--land");
    await until(() => repository.files("main").includes("copy.txt"));
    expect(repository.read("main", "copy.txt")).toContain("Teal");
    const runs = await server.api.all("GET /runs");
    expect(new Set(runs.map(({ kind, runnerName }) => `${kind} on ${runnerName}`))).toEqual(
      new Set(["agent on released", "command on released", "integration on released"]),
    );
  });

  test("its runner pushes nothing under an old verify command, and lands no branch that has moved", async () => {
    await startRunner("released", { checkout });
    const [repository, merging, landing] = [world.repository("edits"), await openPausePoint(), await openPausePoint()];
    const body = { name: "Edits", path: repository.path, verifyCommand: merging.command };
    const { id } = await server.api.call("POST /projects", { body });
    const verifyWith = (verifyCommand) => server.api.call("PATCH /projects/{id}", { id, body: { verifyCommand } });
    const initiative = await createInitiative(server.api, id, { tasks: [commandTask("a", { command: "touch a" })] });
    await merging.reached();
    await verifyWith("[ ! -e a ]");
    merging.release();
    await reaches(initiative, "a", "failed");
    expect(repository.tip(initiative.branch)).toBeNull();

    await verifyWith("true");
    await initiative.onTask("a", "retry");
    await initiative.item("review");
    await verifyWith(landing.command);
    await initiative.respond("review", "land");
    await landing.reached();
    repository.commitOn(initiative.branch, { unseen: "" });
    landing.release();
    expect((await initiative.item("branch")).body).toContain("has moved");
    expect(repository.files("main")).toEqual(["README.md"]);
    expect((await initiative.call("GET /diff")).stale).toContain("has moved");
  });

  test("its runner runs a race, and continues an agent that today's runner began", async () => {
    const repository = world.repository("mixed");
    const project = await server.api.call("POST /projects", { body: { name: "Mixed", path: repository.path } });
    const handedOver = byTurn(
      // Large enough that today's runner saves the next turn as a second part.
      toolCall("bash", { command: "head -c 100000 /dev/urandom > data" }),
      write("log.txt", "one\n"),
      toolCall("ask_user", { question: "Go on?" }),
      toolCall("bash", { command: "echo two >> log.txt" }),
      "Done.",
    );
    const tasks = [
      world.task("handed-over", handedOver),
      world.task("raced", byTurn(write("raced.txt", "raced\n"), "Done."), { dependsOn: ["handed-over"] }),
    ];
    const todays = await startRunner("today");
    const initiative = await createInitiative(server.api, project.id, { tasks });
    await itemOf(initiative, "handed-over", "question");
    await todays.stop();
    await cw(
      "task",
      "checkout",
      (await initiative.task("handed-over")).id,
      "--repo",
      repository.path,
      "--branch",
      "saved",
    );
    expect(repository.files("saved")).toEqual(expect.arrayContaining(["data", "log.txt"]));

    await startRunner("released", { checkout });
    await initiative.onTask("raced", "attempts", { profileIds: [null, null] });
    await initiative.respond("question", "Yes");
    await cw("task", "approve", (await reaches(initiative, "raced~2", "pending_approval")).id);
    await reaches(initiative, "raced", "completed");
    const show = (file) => repository.read(initiative.branch, file);
    expect([show("log.txt"), show("raced.txt")]).toEqual(["one\ntwo\n", "raced\n"]);
    expect(repository.git("diff", "saved", initiative.branch, "--", "data")).toBe("");
  });
});
