/** Builds a plan of commands into one branch, with make and with Coxswain. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { commandTask } from "../../test/support/initiatives.js";
import { writeFiles } from "../../test/support/repository.js";
import { alternate, elapsedMs } from "./figures.js";
import { addProject, prepareInitiative } from "./initiatives.js";
import { cleanEnvironment } from "./rig.js";

/** Only the bookkeeping of worktrees, which git does not guard, and the merge are locked. */
const TASK = `
flock worktrees.lock git -C "$REPOSITORY" worktree add -q --no-checkout --detach "$PWD/$1" "$BRANCH"
(cd "$1" && git reset -q --hard && sh "../$1.sh" && git add -A && git commit -qm "$1")
commit=$(git -C "$1" rev-parse HEAD)
flock merge.lock sh -ec '
  cd merging
  git merge -q --no-edit "$1"
  if sh ../verify.sh; then git branch -f "$BRANCH"; else git reset -q --hard "$BRANCH"; exit 1; fi' sh "$commit"
`;

export const sleepingTask = (key, seconds, fields) =>
  commandTask(key, { command: `sleep ${seconds} && echo ${key} > bench-${key}.txt`, ...fields });

async function buildWithMake(rig, repository, branch, { tasks, slots, verifyCommand = "" }) {
  const folder = rig.folder();
  const rules = tasks.map(({ key, dependsOn = [] }) => `${key}.done: ${doneFiles(dependsOn)}\n\tsh -e task.sh ${key}`);
  writeFiles(folder, {
    Makefile: `all: ${doneFiles(tasks.map(({ key }) => key))}\n${rules.join("\n")}\n`,
    "task.sh": TASK,
    "verify.sh": verifyCommand,
    ...Object.fromEntries(tasks.map(({ key, command }) => [`${key}.sh`, command])),
  });
  repository.git("branch", branch, "main");
  repository.git("worktree", "add", "--quiet", "--detach", join(folder, "merging"), branch);
  const env = { ...cleanEnvironment(folder), REPOSITORY: repository.path, BRANCH: branch };
  return elapsedMs(() => once(spawn("make", ["-k", `-j${slots}`], { cwd: folder, env, stdio: "ignore" }), "exit"));
}

const doneFiles = (keys) => keys.map((key) => `${key}.done`).join(" ");

function requireLanded(repository, branch, keys) {
  const landed = repository.git("diff", "--name-only", "main", branch).split("\n");
  const expected = keys.map((key) => `bench-${key}.txt`).sort();
  if (String(landed) !== String(expected)) throw new Error(`${branch} has ${landed}, and should have ${expected}.`);
}

/** Each side's times: make, which mostly sleeps, runs once. Both must end with exactly the work of `landing`. */
export async function buildBothWays(rig, plan) {
  const { tasks, slots, verifyCommand, rounds, landing = tasks.map(({ key }) => key) } = plan;
  const [theirs, ours, server] = [rig.clone(), rig.clone(), await rig.serve(slots)];
  const projectId = await addProject(server, ours);
  await (await prepareInitiative(server, projectId, [sleepingTask("warm", 0)], slots)).run();
  if (verifyCommand) await server.api.call("PATCH /projects/{id}", { id: projectId, body: { verifyCommand } });

  const baseline = [await buildWithMake(rig, theirs, "result", plan)];
  requireLanded(theirs, "result", landing);
  const landed = [];
  async function withCoxswain() {
    const initiative = await prepareInitiative(server, projectId, tasks, slots);
    const timeMs = await initiative.run();
    requireLanded(ours, initiative.branch, landing);
    landed.push(initiative.times.lastCompletedMs);
    return timeMs;
  }
  const [product] = await alternate(rounds, withCoxswain);
  return { baseline, product, landed, files: ours.files("main").length };
}
