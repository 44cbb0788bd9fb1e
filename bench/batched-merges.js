import { buildBothWays, sleepingTask } from "./support/command-plans.js";
import { compare, range } from "./support/figures.js";

export default async function batchedMerges(rig) {
  const tasks = range(rig.size(16, 3)).map((index) => sleepingTask(`t${index}`, 1));
  const plan = { tasks, slots: 8, verifyCommand: `sleep ${rig.size(3, 0)}`, rounds: rig.size(3, 1) };
  const work = `${tasks.length} independent tasks of 1 s, 8 slots, 3 s to verify`;
  const against = "`make -j8`, verifying each merge";
  return [compare({ work, against, ...(await buildBothWays(rig, plan)), limit: 0.4 })];
}
