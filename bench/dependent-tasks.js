import { buildBothWays, sleepingTask } from "./support/command-plans.js";
import { compare, range } from "./support/figures.js";

const SLOTS = 4;

/** Layers as wide as the slots, in which each task waits for two of the layer before. So every hand-over counts. */
export default async function dependentTasks(rig) {
  const key = (layer, place) => `t${layer}-${place % SLOTS}`;
  const tasks = range(rig.size(6, 2)).flatMap((layer) =>
    range(SLOTS).map((place) => {
      const dependsOn = layer === 0 ? [] : [key(layer - 1, place), key(layer - 1, place + 1)];
      return sleepingTask(key(layer, place), rig.size(2, 0), { dependsOn });
    }),
  );
  const { files, ...times } = await buildBothWays(rig, { tasks, slots: SLOTS, rounds: rig.size(3, 1) });
  const work = `${tasks.length} dependent tasks of 2 s, ${SLOTS} slots, ${files} files`;
  return [compare({ work, against: "`make -j4`, worktrees, locked merge", ...times, limit: 1.25 })];
}
