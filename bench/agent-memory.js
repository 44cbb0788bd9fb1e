import { bothAgents, SDK } from "./support/agents.js";
import { compare } from "./support/figures.js";
import { takeTurns } from "./support/instant-model.js";
import { processTree, residentMb } from "./support/processes.js";

/** What the side's processes hold with `count` agents in the middle of a model call, beyond what they held before. */
async function memoryPerAgentMb(side, count, processes) {
  const idleMb = residentMb(processes());
  const allWaiting = Promise.withResolvers();
  let waiting = 0;
  function wait() {
    if (++waiting === count) allWaiting.resolve(residentMb(processes()));
    return allWaiting.promise.then(() => "Done.");
  }
  await side.run(
    takeTurns(5, (turn) => side.bash(`echo ${turn}`), wait),
    count,
  );
  if (waiting < count) throw new Error("Not every agent reached its last turn.");
  return ((await allWaiting.promise) - idleMb) / count;
}

export default async function agentMemory(rig) {
  const [theirs, ours] = await bothAgents(rig);
  const count = rig.size(4, 1);
  const serverProcesses = () => processTree(ours.server.pid);
  function sdkProcesses() {
    const others = [process.pid, ...serverProcesses().map(({ pid }) => pid)];
    return processTree(process.pid).filter(({ pid }) => !others.includes(pid));
  }
  const baseline = [await memoryPerAgentMb(theirs, count, sdkProcesses)];
  const product = [await memoryPerAgentMb(ours, count, serverProcesses)];
  return [compare({ work: "Memory per running agent", against: SDK, baseline, product, unit: "MB", limit: 0.6 })];
}
