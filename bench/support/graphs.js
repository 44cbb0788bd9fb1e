/** Plans reduced to their graphs: no priorities, declared files or finished tasks, which a lower bound cannot see. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { loadPlanFiles } from "../../cli/plan-files.ts";
import { readPlan } from "../../core/plan/read.ts";
import { root } from "../../scripts/bundles.js";
import { commandTask, phase } from "../../test/support/initiatives.js";
import { range } from "./figures.js";

const REAL_PLANS = join(root, "../shared/plans");

/** None where that folder is absent. */
export async function realGraphs() {
  const index = join(REAL_PLANS, "expected.json");
  const listed = existsSync(index) ? JSON.parse(readFileSync(index, "utf8")) : [];
  const plans = await Promise.all(
    listed.map(async ({ path }) => readPlan(await loadPlanFiles(join(REAL_PLANS, path)))),
  );
  const bare = ({ key, dependsOn }) => commandTask(key, { dependsOn });
  return plans.map(({ plan }) =>
    plan.phases.map(({ key, tasks, dependsOn }) => phase(key, tasks.map(bare), dependsOn)),
  );
}

/** 60 to 200 tasks, each of which waits for up to six earlier ones. */
export function denseGraph(random) {
  const tasks = range(random.between(60, 200)).map((index) => {
    const earlier = index === 0 ? [] : range(random.between(0, 6)).map(() => `t${random.between(0, index - 1)}`);
    return commandTask(`t${index}`, { dependsOn: [...new Set(earlier)] });
  });
  return [phase("main", tasks)];
}

/** For each task's key, the tasks that it waits for, directly or through its phase and the phases before that. */
export function prerequisitesIn(phases) {
  const byKey = new Map(phases.map((each) => [each.key, each]));
  const before = ({ dependsOn }) =>
    dependsOn.map((key) => byKey.get(key)).flatMap((each) => (each.tasks.length > 0 ? each.tasks : before(each)));
  return new Map(
    phases.flatMap((each) =>
      each.tasks.map((task) => [task.key, [...task.dependsOn, ...before(each).map(({ key }) => key)]]),
    ),
  );
}
