/** No lost work, with real processes killed and real connections cut. */
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { processTree, survivorsOf } from "../cli/helpers.js";
import { byTurn, waitFor as holdUntil } from "../support/fake-anthropic.js";
import { commandTask } from "../support/initiatives.js";
import { waitFor } from "../support/server.js";
import { bash, useRig } from "./reliability-rig.js";

// With a lease of an hour, whatever continues has not waited for it to end.
const rig = useRig({ slots: 2, env: { CW_LEASE_SECONDS: "3600" } });

/** An agent that is stuck in a command in its second turn, until something is killed. */
async function startStuckAgent(key) {
  let isStuck = true;
  const script = ({ turn, toolResults }) => {
    if (turn === 0) return bash("echo one >> log.txt");
    if (isStuck) return bash("sleep 6001");
    return toolResults[0].text.includes("two") ? "Done." : bash("echo two >> log.txt; cat log.txt");
  };
  const initiative = await rig.start(await rig.addProject(), [rig.task(key, script)]);
  return {
    async whenStuckUnder(pid) {
      await waitFor(() => processTree(pid).some(({ args }) => args === "sleep 6001"));
      isStuck = false;
      return processTree(pid);
    },
    async expectItToFinish() {
      expect(await initiative.reaches(key, "completed")).toMatchObject({ attempts: 0 });
      expect(initiative.show("log.txt")).toBe("one\ntwo\n");
      const [first, ...later] = rig.requestsOf(key);
      expect(first.turn).toBe(0);
      for (const { body } of later) expect(JSON.stringify(body.messages[1])).toContain("echo one");
      return initiative.runs("agent");
    },
  };
}

test("after kill -9 of its tool host an agent goes on with its files and conversation", async () => {
  const agent = await startStuckAgent("host");
  const tree = await agent.whenStuckUnder(rig.server.pid);
  process.kill(tree.findLast(({ args }) => args.includes("tool-host/main")).pid, "SIGKILL");
  expect(await agent.expectItToFinish()).toMatchObject([{ ending: "crashed" }, { ending: "result" }]);
  expect(survivorsOf(tree).map(({ args }) => args)).not.toContain("sleep 6001");
});

test("after kill -9 of the whole server it goes on without waiting out its lease", async () => {
  const agent = await startStuckAgent("server");
  const tree = await agent.whenStuckUnder(rig.server.pid);
  await rig.server.kill("SIGKILL");
  await waitFor(() => survivorsOf(tree).length === 0);
  await rig.server.restart();
  expect(await agent.expectItToFinish()).toMatchObject([{ ending: "lost" }, { ending: "result" }]);
});

test("a stopped, a cancelled and a failed task's work each come back with cw task checkout", async () => {
  const sample = await rig.addProject();
  const unfinished = (key) => rig.task(key, byTurn(bash(`echo ${key} > work.txt`), [holdUntil(new Promise(() => {}))]));
  const failing = commandTask("failed", { command: "echo failed > work.txt; exit 1" });
  const initiative = await rig.start(sample, [unfinished("stopped"), unfinished("cancelled"), failing]);
  await waitFor(() => rig.requestsOf("stopped").length === 2 && rig.requestsOf("cancelled").length === 2);
  await rig.api.call("POST /agents/{id}/stop", { id: (await initiative.task("stopped")).agentId });
  await initiative.onTask("cancelled", "cancel");
  await initiative.reaches("failed", "failed");

  for (const key of ["stopped", "cancelled", "failed"]) {
    const { code, stderr } = await rig.server.cw([
      "task",
      "checkout",
      (await initiative.task(key)).id,
      "--branch",
      key,
    ]);
    expect(code, stderr).toBe(0);
    expect(sample.repository.read(key, "work.txt")).toBe(`${key}\n`);
  }
  expect(sample.repository.git("status", "--short", "--branch")).toBe("## main");
});

/** Forwards to the server. It cuts every connection instead of passing on the answer to each second report. */
async function startLossyProxy(target) {
  const sockets = new Set();
  const proxy = { reports: 0, cuts: 0 };
  const cutAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  const server = createServer((client) => {
    const upstream = connect(Number(new URL(target).port), "127.0.0.1");
    let losesAnswer = false;
    client.on("data", (bytes) => {
      if (bytes.includes("POST /run/reports")) losesAnswer = ++proxy.reports % 2 === 0;
      upstream.write(bytes);
    });
    upstream.on("data", (bytes) => {
      if (!losesAnswer) return client.write(bytes);
      proxy.cuts++;
      cutAll();
    });
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => (socket === client ? upstream : client).end());
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    cutAll();
    server.close();
  });
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.address().port}` });
}

test("dropped sockets lose nothing and duplicate nothing", async () => {
  await rig.server.restart({ slots: 0 });
  const proxy = await startLossyProxy(rig.server.url);
  await rig.startRunner("behind-proxy", { url: proxy.url });
  const words = ["one", "two", "three"];
  const script = byTurn(...words.map((word) => bash(`echo ${word} | tee -a log.txt`)), "Done.");
  const count = "for n in 1 2 3 4 5; do echo line-$n; sleep 0.2; done | tee count.txt";
  const tasks = [rig.task("cut", script), commandTask("count", { command: count, dependsOn: ["cut"] })];
  const initiative = await rig.start(await rig.addProject(), tasks);
  await initiative.reaches("count", "completed");

  expect(proxy.cuts).toBeGreaterThan(3);
  expect(initiative.commits()).toEqual(["cut", "count"]);
  expect(initiative.show("log.txt")).toBe("one\ntwo\nthree\n");
  const [[agentRun], [commandRun]] = [await initiative.runs("agent"), await initiative.runs("command")];
  const textsOf = ({ items }, wanted) => items.filter(({ type }) => type === wanted).map(({ text }) => text);
  const transcript = await rig.api.call("GET /agents/{id}/transcript", { id: agentRun.agentId });
  expect(textsOf(transcript, "tool_result").map((text) => text.trim())).toEqual(words);
  const output = await rig.api.call("GET /runs/{id}/output", { id: commandRun.id });
  expect(textsOf(output, "output").join("")).toBe("line-1\nline-2\nline-3\nline-4\nline-5\n");
  expect([agentRun.ending, commandRun.ending]).toEqual(["result", "result"]);
});

test("after kill -9 of a runner another takes its agent over", async () => {
  await rig.server.restart({ slots: 0, env: { CW_LEASE_SECONDS: "6" } });
  const first = await rig.startRunner("first");
  const agent = await startStuckAgent("runner");
  const tree = await agent.whenStuckUnder(first.pid);
  first.child.kill("SIGKILL");
  await rig.startRunner("second");
  const runs = await agent.expectItToFinish();
  expect(runs[0]).toMatchObject({ runnerName: "first", ending: "lost" });
  expect(runs.at(-1)).toMatchObject({ runnerName: "second", ending: "result" });
  expect(survivorsOf(tree)).toEqual([]);
});
