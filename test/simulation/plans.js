import { priorities } from "../../core/plan/schema.ts";

export const FILES = ["src/a.ts", "src/b.ts", "docs/c.md"];
const DECLARED_FILES = [...FILES, "src"];
/** So many rows reach D1 in two parts. */
const MORE_THAN_A_BATCH = 260;

export function randomTask(world, earlierKeys) {
  const { random } = world;
  const key = `t${world.newId()}`;
  return {
    key,
    name: key,
    description: "",
    dependsOn: random.some(earlierKeys, 0.25),
    priority: random.pick(priorities),
    category: random.chance(0.85) ? "execute" : "research",
    files: random.some(DECLARED_FILES, 0.12),
    approval: random.chance(0.15),
    done: random.chance(0.05),
    ...(random.chance(0.5) && { command: "make" }),
  };
}

export function randomPlan(world) {
  const { random } = world;
  const phases = [];
  const keys = [];
  const largestPhase = random.chance(0.05) ? 10 : 3;
  for (let count = random.between(1, 3); count > 0; count--) {
    const key = `p${world.newId()}`;
    const tasks = [];
    for (let size = random.between(keys.length > 0 ? 0 : 1, largestPhase); size > 0; size--) {
      tasks.push(randomTask(world, keys));
      keys.push(tasks.at(-1).key);
    }
    const dependsOn = random.some(phases, 0.5).map((phase) => phase.key);
    phases.push({ key, name: key, description: "", dependsOn, tasks });
  }
  if (random.chance(0.003)) {
    const tasks = Array.from({ length: MORE_THAN_A_BATCH }, () => ({ ...randomTask(world, []), done: true }));
    phases.unshift({ key: "history", name: "History", description: "", dependsOn: [], tasks });
  }
  return { phases };
}

export const taskKeys = (initiative) => initiative.all("task").map(({ key }) => key);

/** As an agent proposes it. */
export function submittedTask(world, initiative) {
  const { key, name, description, dependsOn, files } = randomTask(world, taskKeys(initiative));
  return { key, name, description, dependsOn, files, check: "It works." };
}

/** The plan with some tasks removed, added or marked as done. It may no longer be valid. */
export function editedPlan(world, plan) {
  const { random } = world;
  const keys = plan.phases.flatMap(({ tasks }) => tasks.map(({ key }) => key));
  const removed = random.some(keys, 0.1);
  const edit = (task) => ({
    ...task,
    done: task.done || random.chance(0.1),
    dependsOn: task.dependsOn.filter((key) => !removed.includes(key)),
  });
  const phases = plan.phases.map((phase) => {
    const tasks = random.chance(0.3) ? [...phase.tasks, randomTask(world, keys)] : phase.tasks;
    return { ...phase, tasks: tasks.filter(({ key }) => !removed.includes(key)).map(edit) };
  });
  return { phases };
}
