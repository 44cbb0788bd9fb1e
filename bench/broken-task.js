import { buildBothWays, sleepingTask } from "./support/command-plans.js";
import { compare, range } from "./support/figures.js";

const FAILURES = {
  "the failure names its file": (file) => `! ls ${file} 2>/dev/null`,
  "the failure names nothing": (file) => `test ! -e ${file}`,
};

export default async function brokenTask(rig) {
  const keys = range(rig.size(16, 3)).map((index) => `t${index}`);
  const culprit = keys[rig.size(9, 1)];
  const rows = [];
  for (const [kind, check] of Object.entries(FAILURES)) {
    const times = await buildBothWays(rig, {
      tasks: keys.map((key) => sleepingTask(key, 1)),
      slots: 8,
      verifyCommand: `sleep ${rig.size(3, 0)} && ${check(`bench-${culprit}.txt`)}`,
      landing: keys.filter((key) => key !== culprit),
      rounds: 1,
    });
    const work = `One of ${keys.length} such tasks breaks the tests, and ${kind}`;
    const common = { against: "`make -j8`, verifying each merge", ...times, limit: 0.6 };
    rows.push(
      compare({ ...common, work: `${work}: until the others have merged`, product: times.landed }),
      compare({ ...common, work: `${work}: until it has also failed three times` }),
    );
  }
  return rows;
}
