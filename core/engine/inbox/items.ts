/** Puts items in the inbox and takes them out. What a response does is decided by the item's topic, in `topics/`. */
import type { MessageRow, PhaseRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { unfinishedTaskCount } from "../kernel/queries.ts";
import { tasksWaitingOn, unfinishedIn } from "./waiting-counts.ts";

const MAX_TITLE_CHARS = 300;
const OPEN = { in: ["pending", "read"] } as const;

/** What an item can be about. A subject has at most one open item. These strings are stored, so they cannot change. */
export const subjects = {
  task: (id: string) => `task:${id}`,
  phase: (id: string) => `phase:${id}`,
  /** An agent that has no task, such as a planner. */
  agent: (id: string) => `planner:${id}`,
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

export const openItem = (d: Decision, subject: string) => d.items.first({ subject, status: OPEN });

export const openItems = (d: Decision, limit?: number) => d.items.find({ status: OPEN }, { orderBy: ["id"], limit });

/**
 * Puts an item in the inbox, in place of any other on its subject. If the open one has the same topic and title, it is
 * brought up to date instead, so that nobody is notified of the same thing twice.
 */
export function postItem(d: Decision, item: Item): void {
  const defaults = {
    freeText: null,
    taskId: null,
    agentId: null,
    proposalId: null,
    waitingTasks: unfinishedTaskCount(d),
  };
  const fields = { ...defaults, ...item, title: head(item.title, MAX_TITLE_CHARS) };
  const open = openItem(d, item.subject);
  if (open?.topic === fields.topic && open.title === fields.title) return updateItem(d, open, fields);
  closeItem(d, item.subject);
  const { id, topic, title } = d.items.insert({ ...fields, status: "pending", response: null, respondedAt: null });
  d.emit("message:created", { messageId: id, topic, title });
}

function updateItem(d: Decision, item: MessageRow, patch: Partial<Item>): void {
  if (d.items.update(item, patch)) d.emit("message:updated", { messageId: item.id, status: item.status });
}

/** Corrects a subject's open item, if it has one, after what it describes has been edited. Nobody is notified again. */
export function correctItem(d: Decision, subject: string, patch: Pick<Item, "title" | "waitingTasks">): void {
  const item = openItem(d, subject);
  if (item) updateItem(d, item, { ...patch, title: head(patch.title, MAX_TITLE_CHARS) });
}

/** Puts a task's new name in its open item's title. The title of a question or a command is the agent's, and is kept. */
export function renameInTaskItem(d: Decision, executionId: string, oldName: string, newName: string): void {
  const item = openItem(d, subjects.task(executionId));
  if (!item || item.topic === "question" || item.topic === "command") return;
  correctItem(d, item.subject, { title: item.title.replace(`"${oldName}`, () => `"${newName}`) });
}

export function postTaskItem(d: Decision, execution: ExecutionRow, item: Omit<Item, "subject">): void {
  const { id, agentId } = execution;
  postItem(d, { ...item, subject: subjects.task(id), taskId: id, agentId, waitingTasks: tasksWaitingOn(d, execution) });
}

const phaseItemHeading = (d: Decision, phase: PhaseRow) => ({
  title: `The phase "${phase.name}" is blocked`,
  waitingTasks: unfinishedIn(d, new Set([phase.id])),
});

export function postPhaseItem(d: Decision, phase: PhaseRow): void {
  postItem(d, {
    subject: subjects.phase(phase.id),
    type: "info",
    topic: "phase_blocked",
    ...phaseItemHeading(d, phase),
    body: phase.blockedReason ?? "",
    options: ["unblock"],
  });
}

/** Posts something that a person should know, but that no work waits for. */
export function postNotice(d: Decision, about: string, notice: Pick<Item, "title" | "body" | "taskId">): void {
  const subject = subjects.notice(about);
  postItem(d, { ...notice, subject, type: "info", topic: "notice", options: ["dismiss"], waitingTasks: 0 });
}

/** Takes a subject's item out of the inbox, with the response if a person gave one. */
export function closeItem(d: Decision, subject: string, response: string | null = null): void {
  const item = openItem(d, subject);
  if (!item) return;
  d.items.update(item, { status: "responded", response, respondedAt: d.timestamp });
  d.emit("message:updated", { messageId: item.id, status: "responded" });
}

/** Posts a subject's last item again, if it left the inbox without a response. */
export function repostItem(d: Decision, subject: string): void {
  const last = d.items.first({ subject }, { orderBy: ["id"], descending: true });
  if (last?.status !== "responded" || last.response !== null) return;
  const { type, topic, title, body, options, freeText, taskId, agentId, proposalId, waitingTasks } = last;
  postItem(d, { subject, type, topic, title, body, options, freeText, taskId, agentId, proposalId, waitingTasks });
}

/** Call this after the plan has changed, since the inbox is sorted by how many tasks wait on each item. */
export function recountWaitingTasks(d: Decision): void {
  for (const phase of d.phases.find({ status: "blocked" }))
    correctItem(d, subjects.phase(phase.id), phaseItemHeading(d, phase));
  for (const item of openItems(d)) {
    const execution = d.executions.get(item.taskId);
    if (execution && item.topic !== "notice") d.items.update(item, { waitingTasks: tasksWaitingOn(d, execution) });
  }
}
