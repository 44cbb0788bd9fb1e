/** A person: first one who does anything at any time, and later one who does just what the inbox asks. */
import { copyJson } from "../support/memory-store.js";
import { ensure } from "./checks/ensure.js";
import { isRefusal } from "./network.js";
import { editedPlan, FILES, randomTask, taskKeys } from "./plans.js";

export const openItems = (initiative) => initiative.all("message").filter(({ status }) => status !== "responded");

const text = "Do it differently.";
const hasAccount = true;
const on =
  (table, more) =>
  ({ pick }) => ({ id: pick(table).id, ...more });
const none = () => undefined;

/** Each command, with how to make up its arguments. */
const whims = {
  startInitiative: () => ({ hasAccount }),
  pauseInitiative: none,
  archiveInitiative: none,
  reopenInitiative: none,
  pruneOutput: none,
  syncBranch: none,
  releaseProject: none,
  releaseModels: none,
  approveInitiative: ({ random }) => ({ land: random.chance(0.5) }),
  requestInitiativeChanges: () => ({ comment: text }),
  editInitiative: ({ random }) =>
    random.pick([
      { budgetUsd: random.pick([null, 0.3, 1, 25]) },
      { maxParallel: random.between(1, 4) },
      { model: random.pick(["priced", "unpriced"]) },
      { requireApproval: random.chance(0.5), maxPendingApprovals: random.pick([null, 1]) },
    ]),
  replacePlan: ({ world, initiative }) => ({ plan: editedPlan(world, initiative.ask("exportPlan")) }),
  importPlan: ({ world, initiative }) => ({
    format: "coxswain",
    plan: editedPlan(world, initiative.ask("exportPlan")),
    warnings: [],
  }),
  addTask: ({ world, initiative, pick }) => ({ ...randomTask(world, taskKeys(initiative)), phaseId: pick("phase").id }),
  editTask: ({ random, pick }) => ({
    id: pick("task").id,
    ...random.pick([
      { description: text },
      { command: random.pick([null, "make all"]) },
      { phaseId: pick("phase").id },
      { files: random.some(FILES, 0.5), priority: "high" },
      { approval: true },
    ]),
  }),
  deleteTask: on("task"),
  addPhase: ({ pick }) => ({ name: "More", description: "", dependsOn: [pick("phase").id] }),
  deletePhase: on("phase"),
  addTaskDependency: ({ pick }) => ({ id: pick("task").id, dependsOn: pick("task").id }),
  addPhaseDependency: ({ pick }) => ({ id: pick("phase").id, dependsOn: pick("phase").id }),
  removeDependency: ({ random, pick }) => {
    const kind = random.pick(["task", "phase"]);
    const { id, dependsOn } = pick(kind);
    return { kind, id, dependsOn: dependsOn?.[0] ?? "none" };
  },
  queueTaskByHand: on("task"),
  dispatchNextTask: none,
  completeTaskByHand: on("task"),
  blockTaskByHand: on("task", { reason: text }),
  unblockTask: on("task"),
  retryTask: on("task"),
  cancelTask: on("task"),
  approveTask: on("task"),
  requestTaskChanges: on("task", { comment: text }),
  queuePhase: on("phase"),
  dispatchNextPhase: none,
  completePhase: on("phase"),
  blockPhase: on("phase", { reason: text }),
  unblockPhase: on("phase"),
  spawnAgent: ({ pick }) => ({ taskId: pick("task").id, prompt: text, hasAccount }),
  stopAgent: on("agent"),
  resumeAgent: ({ random, pick }) => ({ id: pick("agent").id, prompt: random.pick([text, undefined]) }),
  messageAgent: on("agent", { text }),
  startPlanner: () => ({ scope: "plan", instructions: text, hasAccount }),
  acceptProposal: on("proposal"),
  rejectProposal: on("proposal"),
  reviseProposal: on("proposal", { feedback: text }),
  readItem: on("message"),
};
export const whimNames = Object.keys(whims);

const raceWhims = {
  startRace: ({ random, pick }) => ({
    id: pick("task").id,
    profileIds: Array(random.between(1, 3)).fill(null),
    hasAccount,
  }),
  forkAgent: ({ random, pick }) => {
    const { id, turns = 0 } = pick("agent");
    return { id, turn: random.pick([undefined, random.between(1, turns + 1)]), prompt: text };
  },
};

/** A person who races tasks does that often, and does much to the entries. */
export const racingHabits = [
  ...Object.keys(raceWhims).flatMap((name) => [name, name, name]),
  ...["approveTask", "cancelTask", "deleteTask", "editTask", "requestTaskChanges", "retryTask", "resumeAgent"],
];

const lastPicked = new WeakMap();

export async function actOnAWhim(world, initiative, habits = world.habits) {
  const { random } = world;
  if (initiative.ledger.deleted) return;
  const send = (name, args) => {
    const actionId = world.newId();
    return world.network.insist("person", () => initiative.execute(name, copyJson(args), actionId));
  };
  const item = random.pick(openItems(initiative));
  if (item && random.chance(0.4)) {
    const response = random.pick([...item.options, text]);
    return send("respondToItem", { id: item.id, response });
  }
  if (random.chance(0.003)) return send("deleteInitiative");
  const name = random.pick(habits);
  // Returning to what was touched last makes the long chains of actions in which faults hide.
  const pick = (noun) => {
    // Actions on tasks take the entries of races too.
    const table = noun === "task" ? "execution" : noun;
    const last = initiative.store[table].rows.get(lastPicked.get(initiative.store[table]));
    const row = last && random.chance(0.4) ? last : (random.pick(initiative.all(table)) ?? { id: "none" });
    lastPicked.set(initiative.store[table], row.id);
    return row;
  };
  await send(name, (whims[name] ?? raceWhims[name])({ world, initiative, random, pick }));
  // Left like that, most of the storm would pass with nothing running.
  if (name === "archiveInitiative" && random.chance(0.7)) await send("reopenInitiative");
}

const HELPFUL = ["retry", "approve", "unblock", "reject", "dismiss"];

/** Mends what an item names, and gives the response that lets work go on. Never cancels or marks as done. */
export async function answerInbox(world, initiative) {
  const attempt = (name, args) => world.network.insist("person", () => initiative.execute(name, args));
  const { status, started, paused } = initiative.row;
  if (status !== "active") return attempt("reopenInitiative");
  if (!started || paused) return attempt("startInitiative", { hasAccount });
  for (const { id, topic, title, options } of openItems(initiative)) {
    if (topic === "review" || initiative.store.message.rows.get(id).status === "responded") continue;
    if (topic === "runner") {
      world.runners[0].start();
      continue;
    }
    const response = mend(world, initiative, topic, title, options) ?? HELPFUL.find((word) => options.includes(word));
    // The branch takes one job at a time, so the item is answered in a later round, after the landing.
    if (response === "sync" && initiative.row.branchJob === "land") continue;
    if (title.includes("no price")) await attempt("editInitiative", { model: "priced", budgetUsd: null });
    const answer = await attempt("respondToItem", { id, response: response ?? options[0] });
    ensure(!isRefusal(answer) || answer.code === "CONFLICT", `an item's own option is refused: ${answer.message}`);
  }
}

function mend(world, { repository }, topic, title, options) {
  if (topic === "account") world.hasAccount = true;
  if (title.includes("monthly") || title.includes("no price")) world.setMonthlyBudget(null);
  if (topic !== "project" && !options.includes("restore")) return undefined;
  repository.fault = null;
  if (topic === "branch") return options.includes("redo") ? world.random.pick(["redo", "dismiss"]) : "restore";
  if (options.includes("repair") && world.random.chance(0.6)) return "repair";
  if (!repository.passes(repository.tip)) repository.pushByHand({ isBaseBroken: false });
  return world.random.pick(["retry", "sync"]);
}
