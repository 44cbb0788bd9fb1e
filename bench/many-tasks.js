import { EventEmitter, on } from "node:events";
import { commandTask, createInitiative } from "../test/support/initiatives.js";
import { createRepository } from "../test/support/repository.js";
import { alternate, compare, elapsedMs, range } from "./support/figures.js";
import { addProject } from "./support/initiatives.js";
import { simulateRunner } from "./support/simulated-runner.js";

const READY_AT_ONCE = 100;
const WARM_UP_ROUNDS = 5;

/** A server of its own, so that a scan of a whole table shows. */
async function startWith(rig, count) {
  const server = await rig.serve(0);
  const projectId = await addProject(server, createRepository({ path: rig.folder() }));
  const tasks = range(count).map((index) =>
    commandTask(`t${index}`, { dependsOn: index < READY_AT_ONCE ? [] : [`t${index - READY_AT_ONCE}`] }),
  );
  const initiative = await createInitiative(server.api, projectId, { tasks, maxParallel: 1 });
  const runner = new EventEmitter();
  const runs = on(runner, "run");
  await simulateRunner(rig, server, {
    work: (run) => runner.emit("run", run),
    onError: (error) => runner.emit("error", error),
  });
  const nextRun = async () => (await runs.next()).value[0];
  let run = await nextRun();
  return {
    "Completion: result, merge and next dispatch": async () => {
      await run.finish();
      run = await nextRun();
    },
    "List request": () => initiative.call("GET /tasks", { query: { limit: 50 } }),
    "List request by status": () => initiative.call("GET /tasks", { query: { limit: 50, status: "queued" } }),
  };
}

export default async function manyTasks(rig) {
  const counts = rig.size([1000, 10_000], [100, 200]);
  const [few, many] = counts.map((count) => `${count.toLocaleString("en")} tasks`);
  const sides = await Promise.all(counts.map((count) => startWith(rig, count)));
  const rows = [];
  for (const what of Object.keys(sides[0])) {
    const timed = sides.map((side) => () => elapsedMs(side[what]));
    const samples = await alternate(WARM_UP_ROUNDS + rig.size(40, 1), ...timed);
    const [baseline, product] = samples.map((times) => times.slice(WARM_UP_ROUNDS));
    rows.push(compare({ work: `${what}, ${many}`, against: few, baseline, product, limit: 2 }));
  }
  return rows;
}
