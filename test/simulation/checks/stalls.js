import { openItems } from "../person.js";
import { hasEnded } from "./decisions.js";
import { ensure } from "./ensure.js";

/**
 * Follows the reasons that `why` gives for each unfinished task, through dependencies, phases and files, and demands
 * that they lead to an open inbox item or to a halt that the person chose.
 */
export function checkNoSilentStall(initiative) {
  const { row } = initiative;
  const tasks = initiative.tasks();
  const phases = initiative.all("phase");
  const subjects = new Set(openItems(initiative).map(({ subject }) => subject));
  const reasonsOf = (task) => initiative.ask("whyTask", { id: task.id }).waitingFor;
  const named = (rows, keys) => rows.filter(({ key }) => keys.includes(key));

  const { loss, inspect } = initiative.ledger.branch ?? {};
  const isMendingBranch = row.branchJob || (loss && (inspect || loss.toRestore.length > 0));
  const explained = new Set();
  const isExplained = ({ id }) => explained.has(id) || subjects.has(`task:${id}`);
  const phaseIsExplained = (phase) =>
    subjects.has(`phase:${phase.id}`) ||
    (phase.taskCount === 0 && !row.started) ||
    tasks.some((task) => task.phaseId === phase.id && !hasEnded(task) && isExplained(task)) ||
    named(phases, phase.dependsOn).some((earlier) => earlier.status !== "completed" && phaseIsExplained(earlier));
  const someTask = (test) => tasks.some((task) => !hasEnded(task) && test(task) && isExplained(task));
  const leadsToPerson = {
    paused: () => row.paused,
    not_started: () => !row.started,
    dependency: ({ keys }) => named(tasks, keys).some(isExplained),
    race: ({ keys }) => named(tasks, keys).some(isExplained),
    files: ({ keys }) => named(tasks, keys).some(isExplained),
    phase: ({ keys }) => named(phases, keys).some(phaseIsExplained),
    max_parallel: () => someTask((task) => task.runId),
    approvals: () => someTask((task) => task.status === "pending_approval"),
    model: () => subjects.has("model"),
    project: () =>
      subjects.has("project") || someTask((task) => task.repair) || (isMendingBranch && subjects.has("runner")),
    runner: () => subjects.has("runner"),
    merge: () => subjects.has("runner"),
  };

  let waiting = tasks.filter((task) => !hasEnded(task)).map((task) => ({ task, reasons: reasonsOf(task) }));
  for (const { task, reasons } of waiting) ensure(reasons[0]?.message, "`why` has no answer", task.key);
  if (row.status !== "active") return;
  if (waiting.length === 0 && tasks.length > 0 && row.mode === "execution")
    ensure(subjects.has("project") || subjects.has("runner"), "a finished initiative never comes to review");
  while (waiting.length > 0) {
    for (const { task, reasons } of waiting)
      if (isExplained(task) || reasons.some((reason) => leadsToPerson[reason.kind]?.(reason))) explained.add(task.id);
    const left = waiting.filter(({ task }) => !explained.has(task.id));
    const stalled = left.map(({ task, reasons }) => `${task.key}: ${reasons.map(({ kind }) => kind)}`);
    ensure(left.length < waiting.length, "a task stalls in silence", stalled.join("; "));
    waiting = left;
  }
}
