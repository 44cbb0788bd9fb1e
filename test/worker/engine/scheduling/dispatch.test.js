import { describe, expect, test } from "vitest";
import { agentTask, commandTask, phase } from "../../../support/initiatives.js";
import { until } from "../../../support/scripted-runner.js";
import { createWorkspace } from "../../support/workspace.js";

const keysOf = (entries) => entries.map(({ key }) => key);

describe("automatic dispatch", () => {
  test("goes by priority, then longest remaining chain, then age", async () => {
    const workspace = await createWorkspace();
    const first = [
      commandTask("low", { priority: "low" }),
      commandTask("old"),
      commandTask("young"),
      commandTask("long"),
      commandTask("urgent", { priority: "high" }),
    ];
    const phases = [
      phase("one", [...first, commandTask("next", { dependsOn: ["long"] })]),
      phase("gate", [commandTask("longer")]),
      phase("later", [commandTask("x"), commandTask("y", { dependsOn: ["x"] })], ["gate"]),
    ];
    const initiative = await workspace.initiative({ phases, maxParallel: 8 });
    const expected = ["urgent", "longer", "long", "old", "young", "low"];
    expect(keysOf((await initiative.call("GET /queue")).ready)).toEqual(expected);
    const runner = await workspace.runner();
    for (const key of expected) expect((await runner.next()).key).toBe(key);
  });

  test("holds a diamond's join until both sides are on the branch, and tells its agent what they reported", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({
      tasks: [commandTask("left"), commandTask("right"), agentTask("join", { dependsOn: ["left", "right"] })],
    });
    const [left, right] = [await runner.next(), await runner.next()];
    await left.finish();
    await runner.merge();
    await right.finish();
    const merge = await runner.next();
    expect(await initiative.why("join")).toMatchObject([
      { kind: "dependency", keys: ["right"], message: expect.stringContaining("right (merging)") },
    ]);
    await merge.land();
    const join = await runner.next();
    expect(join.job.brief.dependencies.map(({ summary }) => summary).sort()).toEqual(["Did left.", "Did right."]);
    await join.finish();
    await runner.merge();
    await initiative.item("review");
    expect(await initiative.read()).toMatchObject({ mode: "review", finishedTaskCount: 3, verified: true });
  });

  test("keeps to maxParallel, which can be raised, and to a pause", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({
      tasks: ["a", "b", "c"].map((key) => commandTask(key)),
      maxParallel: 1,
    });
    const a = await runner.next();
    expect(await initiative.why("b")).toMatchObject([{ kind: "max_parallel" }]);
    await initiative.call("PATCH ", { body: { maxParallel: 2 } });
    expect((await runner.next()).key).toBe("b");
    await initiative.call("POST /pause");
    await a.finish();
    await runner.merge();
    await initiative.reaches("a", "completed");
    expect(await initiative.why("c")).toMatchObject([{ kind: "paused" }]);
    await initiative.call("POST /start");
    expect((await runner.next()).key).toBe("c");
  });

  test("keeps tasks with overlapping files apart until the first has merged", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({
      tasks: [
        commandTask("a", { files: ["src"] }),
        commandTask("b", { files: ["src/b.ts"] }),
        commandTask("c", { files: ["docs/*.md"] }),
      ],
    });
    const [a, c] = [await runner.next(), await runner.next()];
    expect([a.key, c.key]).toEqual(["a", "c"]);
    await a.finish();
    const merge = await runner.next();
    expect(await initiative.why("b")).toMatchObject([{ kind: "files", keys: ["a"] }]);
    await merge.land();
    expect((await runner.next()).key).toBe("b");
  });

  test("shares slots fairly between initiatives", async () => {
    const workspace = await createWorkspace();
    const tasks = ["a", "b", "c", "d"].map((key) => commandTask(key));
    const initiatives = [await workspace.initiative({ tasks }), await workspace.initiative({ tasks })];
    await until(
      async () =>
        (await workspace.api.call("GET /events")).items.filter(({ type }) => type === "initiative:started").length ===
        2,
    );
    const runner = await workspace.runner({ slots: 4 });
    const owners = [];
    for (let slot = 0; slot < 4; slot++) owners.push((await runner.next()).spec.initiative.id);
    expect(owners).toEqual([...initiatives, ...initiatives].map(({ id }) => id));
    expect((await workspace.api.call("GET /status")).runners).toMatchObject([{ slots: 4, busySlots: 4 }]);
  });

  test("does not let a finished phase carry its dependants past an unfinished one", async () => {
    const workspace = await createWorkspace();
    const initiative = await workspace.initiative({
      phases: [
        phase("a", [commandTask("open")]),
        phase("b", [commandTask("done", { done: true })], ["a"]),
        phase("empty", [], ["b"]),
        phase("c", [commandTask("last")], ["empty"]),
      ],
    });
    expect(keysOf((await initiative.call("GET /queue")).ready)).toEqual(["open"]);
    await initiative.onTask("open", "complete");
    expect(keysOf((await initiative.call("GET /queue")).ready)).toEqual(["last"]);
  });
});

describe("manual control", () => {
  test("20 simultaneous dispatch calls start one run", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({
      tasks: [commandTask("a"), commandTask("b", { dependsOn: ["a"] })],
      start: false,
    });
    expect(await initiative.call("POST /dispatch")).toEqual({ task: null, reason: "No task is queued." });
    await initiative.onTask("a", "queue");
    await initiative.onTask("b", "queue");
    const answers = await Promise.all(Array.from({ length: 20 }, () => initiative.call("POST /dispatch")));
    expect(answers.flatMap(({ task }) => task?.key ?? [])).toEqual(["a"]);
    expect(answers.find(({ task }) => !task).reason).toContain("Waiting for 1 task: a (in progress)");
    expect((await runner.next()).key).toBe("a");
    expect((await workspace.api.call("GET /runs")).total).toBe(1);
  });

  test("a blocked phase holds its dependants, while an independent one runs", async () => {
    const workspace = await createWorkspace();
    const phases = [
      phase("base", [commandTask("a")]),
      phase("top", [commandTask("b")], ["base"]),
      phase("aside", [commandTask("c")]),
    ];
    const initiative = await workspace.initiative({ phases, start: false });
    await initiative.onPhase("base", "block", { reason: "Wait for the design" });
    await initiative.call("POST /start");
    const runner = await workspace.runner();
    expect((await runner.next()).key).toBe("c");
    await initiative.onTask("a", "complete");
    expect(await initiative.why("b")).toMatchObject([
      { kind: "phase", keys: ["base"], message: expect.stringContaining("base (blocked)") },
    ]);
    expect(await initiative.call("GET /phase-queue")).toMatchObject({
      ready: [],
      queued: [{ key: "top" }],
      blocked: [{ key: "base", waitingFor: [{ message: expect.stringContaining("Wait for the design") }] }],
    });
    await initiative.respond("phase_blocked", "unblock");
    expect((await runner.next()).key).toBe("b");
  });

  test("phases are queued, dispatched in order and completed by hand", async () => {
    const workspace = await createWorkspace();
    const initiative = await workspace.initiative({
      phases: [phase("one", [commandTask("a")]), phase("two", [commandTask("b")], ["one"])],
      start: false,
    });
    await initiative.onPhase("two", "queue");
    expect((await initiative.call("POST /phase-dispatch")).reason).toContain("one (pending)");
    await initiative.onPhase("one", "queue");
    expect((await initiative.call("POST /phase-dispatch")).phase).toMatchObject({ key: "one", status: "in_progress" });
    expect((await initiative.task("a")).status).toBe("queued");
    await initiative.onPhase("one", "complete");
    expect((await initiative.task("a")).status).toBe("completed");
    expect((await initiative.call("POST /phase-dispatch")).phase.key).toBe("two");
    const types = (await initiative.events()).map(({ type }) => type).filter((type) => type.startsWith("phase:"));
    expect(types).toEqual(["phase:queued", "phase:queued", "phase:started", "phase:completed", "phase:started"]);
  });

  test("blocking a running task stops it and keeps its work for when it is unblocked", async () => {
    const workspace = await createWorkspace();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
    const first = await runner.next();
    await initiative.onTask("a", "block", { reason: "Not yet" });
    await until(() => runner.notices.some(({ type }) => type === "poke"));
    expect((await first.heartbeat()).stop).toBe(true);
    expect((await initiative.call("GET /queue")).blocked).toMatchObject([
      { key: "a", waitingFor: [{ message: "Blocked: Not yet" }] },
    ]);
    await initiative.onTask("a", "unblock");
    expect(await initiative.why("a")).toMatchObject([{ kind: "stopping" }]);
    const work = first.work();
    await first.checkpoint({ work });
    await first.end({ kind: "stopped" });
    expect((await runner.next()).job).toMatchObject({ work, rebase: false, agent: first.job.agent });
  });

  test("cancelling a task that others wait for asks what to do about them", async () => {
    const workspace = await createWorkspace();
    const initiative = await workspace.initiative({
      tasks: [commandTask("a"), commandTask("b", { dependsOn: ["a"] })],
    });
    await initiative.onTask("a", "cancel");
    expect(await initiative.item("task_cancelled")).toMatchObject({
      waitingTasks: 2,
      body: expect.stringContaining("Waiting: b"),
    });
    await expect(initiative.respond("task_cancelled", "perhaps")).rejects.toThrow(
      "Respond with one of: retry, complete",
    );
    await initiative.respond("task_cancelled", "Retry");
    expect((await initiative.task("a")).status).toBe("queued");
    await expect(initiative.onTask("a", "retry")).rejects.toThrow('Cannot retry the task "a": it is queued');
  });

  test("an agent is spawned on a task, stopped, resumed with a prompt, and followed up after its merge", async () => {
    const workspace = await createWorkspace();
    const { api } = workspace;
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({
      tasks: [agentTask("a"), agentTask("b", { dependsOn: ["a"] })],
      start: false,
    });
    const spawn = async (key) => api.call("POST /agents", { body: { taskId: (await initiative.task(key)).id } });
    await expect(spawn("b")).rejects.toThrow("Waiting for 1 task: a");
    const { id, name } = await spawn("a");
    expect(name).toMatch(/^[a-z]+-[a-z]+-\d+$/);
    const first = await runner.next();
    await expect(api.call("GET /agents/{id}/result", { id })).rejects.toThrow("has no result yet");
    expect((await api.call("POST /agents/{id}/stop", { id })).status).toBe("stopped");
    await first.end({ kind: "stopped" });

    await api.call("POST /agents/{id}/resume", { id, body: { prompt: "Use tabs." } });
    const second = await runner.next();
    expect(second.job.inputs).toMatchObject([{ kind: "message", text: "Use tabs." }]);
    await second.finish();
    await runner.merge();
    await initiative.reaches("a", "completed");
    expect(await api.call("GET /agents/{id}/result", { id })).toEqual({
      success: true,
      summary: "Did a.",
      filesChanged: ["a.txt"],
    });

    await api.call("POST /agents/{id}/resume", { id, body: { prompt: "Add a test." } });
    expect((await runner.next()).job).toMatchObject({
      agent: { id },
      work: null,
      inputs: [{ text: "Add a test." }],
      brief: { task: { key: "follow-up-on-a" } },
    });
  });
});
