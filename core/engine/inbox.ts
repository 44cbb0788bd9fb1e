import type { MessageRow, PhaseRow, TaskRow } from "../tables/replicated.ts";
import { isFinished } from "../task-statuses.ts";
import { head } from "../text.ts";
import type { Decision } from "./decision.ts";
import { dependantIds, unfinishedTaskCount } from "./lookups.ts";

const OPEN = { in: ["pending", "read"] } as const;

/** What an item can be about. */
export const subjects = {
  task: (id: string) => `task:${id}`,
  phase: (id: string) => `phase:${id}`,
  planner: (id: string) => `planner:${id}`,
  proposal: (id: string) => `proposal:${id}`,
  notice: (about: string) => `notice:${about}`,
  model: "model",
  project: "project",
  branch: "branch",
  runner: "runner",
  container: "container",
  review: "review",
};

type Item = Pick<MessageRow, "subject" | "type" | "topic" | "title" | "body" | "options"> &
  Partial<Pick<MessageRow, "freeText" | "taskId" | "agentId" | "proposalId" | "waitingTasks">>;

export const openItem = (d: Decision, subject: string) => d.messages.first({ subject, status: OPEN });

/** Puts an item in the inbox, in place of any other on its subject. The same item is not posted twice. */
export function postItem(d: Decision, item: Item): void {
  const title = head(item.title, 300);
  const open = openItem(d, item.subject);
  if (open?.topic === item.topic && open.title === title) return;
  closeItem(d, item.subject);
  const message = d.messages.insert({
    freeText: null,
    taskId: null,
    agentId: null,
    proposalId: null,
    waitingTasks: unfinishedTaskCount(d),
    ...item,
    title,
    status: "pending",
    response: null,
    respondedAt: null,
  });
  d.emit("message:created", { messageId: message.id, topic: message.topic, title });
}

export function postTaskItem(d: Decision, task: TaskRow, item: Omit<Item, "subject">): void {
  const waitingTasks = tasksWaitingOn(d, task);
  postItem(d, { ...item, subject: subjects.task(task.id), taskId: task.id, agentId: task.agentId, waitingTasks });
}

export function postPhaseItem(d: Decision, phase: PhaseRow): void {
  postItem(d, {
    subject: subjects.phase(phase.id),
    type: "info",
    topic: "phase_blocked",
    title: `The phase "${phase.name}" is blocked`,
    body: phase.blockedReason ?? "",
    options: ["unblock"],
    waitingTasks: unfinishedIn(d, new Set([phase.id])),
  });
}

/** Something to know that holds nothing up. */
export function postNotice(d: Decision, about: string, notice: Pick<Item, "title" | "body" | "taskId">): void {
  const subject = subjects.notice(about);
  postItem(d, { ...notice, subject, type: "info", topic: "notice", options: ["dismiss"], waitingTasks: 0 });
}

/** Takes a subject's item out of the inbox, with the response if a person gave one. */
export function closeItem(d: Decision, subject: string, response: string | null = null): void {
  const message = openItem(d, subject);
  if (!message) return;
  d.messages.update(message, { status: "responded", response, respondedAt: d.timestamp });
  d.emit("message:updated", { messageId: message.id, status: "responded" });
}

export function closeAllItems(d: Decision): void {
  for (const message of d.messages.find({ status: OPEN })) closeItem(d, message.subject);
}

/** Posts a subject's last item again, if it left the inbox without a response. */
export function repostItem(d: Decision, subject: string): void {
  const last = d.messages.first({ subject }, { orderBy: ["id"], descending: true });
  if (last?.status !== "responded" || last.response !== null) return;
  const { type, topic, title, body, options, freeText, taskId, agentId, proposalId, waitingTasks } = last;
  postItem(d, { subject, type, topic, title, body, options, freeText, taskId, agentId, proposalId, waitingTasks });
}

export function recountWaitingTasks(d: Decision): void {
  for (const message of d.messages.find({ status: OPEN })) {
    const task = d.tasks.get(message.taskId);
    if (task && message.topic !== "notice") d.messages.update(message, { waitingTasks: tasksWaitingOn(d, task) });
  }
}

/** The task itself and every unfinished task behind it, through task and phase dependencies. */
function tasksWaitingOn(d: Decision, start: TaskRow): number {
  const tasks = new Map([[start.id, start.phaseId]]);
  const heldPhases = new Set<string>();
  for (const [taskId] of tasks) {
    for (const id of dependantIds(d, taskId)) {
      const [dependant] = tasks.has(id) ? [] : d.tasks.select(["status", "phaseId"], { id });
      if (dependant && !isFinished(dependant)) tasks.set(id, dependant.phaseId);
    }
  }
  for (const phaseId of new Set(tasks.values())) for (const id of dependantIds(d, phaseId)) heldPhases.add(id);
  const inHeldPhases = unfinishedIn(d, heldPhases);
  return inHeldPhases + [...tasks.values()].filter((phaseId) => !heldPhases.has(phaseId)).length;
}

/** Counts the unfinished tasks of these phases and of all behind them, which it adds to the set. */
function unfinishedIn(d: Decision, phaseIds: Set<string>): number {
  let total = 0;
  for (const id of phaseIds) {
    const phase = d.phases.require(id);
    total += phase.taskCount - phase.finishedTaskCount;
    for (const dependantId of dependantIds(d, id)) phaseIds.add(dependantId);
  }
  return total;
}
