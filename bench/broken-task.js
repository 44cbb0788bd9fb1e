import { buildBothWays, sleepingTask } from "./support/command-plans.js";
import { compare, range } from "./support/figures.js";

export default async function brokenTask(rig) {
  const keys = range(rig.size(16, 3)).map((index) => `t${index}`);
  const culprit = keys[rig.size(9, 1)];
  const times = await buildBothWays(rig, {
    tasks: keys.map((key) => sleepingTask(key, 1)),
    slots: 8,
    verifyCommand: `sleep ${rig.size(3, 0)} && test ! -e bench-${culprit}.txt`,
    landing: keys.filter((key) => key !== culprit),
    rounds: 1,
  });
  const work = `${keys.length} such tasks, of which one breaks the tests and ${keys.length - 1} land`;
  return [compare({ work, against: "`make -j8`, verifying each merge", ...times, limit: 0.6 })];
}
