/** Puts items in the inbox and takes them out. What a response does is decided by the item's topic, in `topics/`. */
import type { MessageRow, PhaseRow } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { unfinishedTaskCount } from "../kernel/queries.ts";
import { tasksWaitingOn, unfinishedIn } from "./waiting-counts.ts";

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
  const fields = { ...defaults, ...item, title: head(item.title, 300) };
  const open = openItem(d, item.subject);
  if (open?.topic === fields.topic && open.title === fields.title) {
    if (d.items.update(open, fields)) d.emit("message:updated", { messageId: open.id, status: open.status });
    return;
  }
  closeItem(d, item.subject);
  const { id, topic, title } = d.items.insert({ ...fields, status: "pending", response: null, respondedAt: null });
  d.emit("message:created", { messageId: id, topic, title });
}

export function postTaskItem(d: Decision, execution: ExecutionRow, item: Omit<Item, "subject">): void {
  const { id, agentId } = execution;
  postItem(d, { ...item, subject: subjects.task(id), taskId: id, agentId, waitingTasks: tasksWaitingOn(d, execution) });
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
  for (const item of openItems(d)) {
    const execution = d.executions.get(item.taskId);
    if (execution && item.topic !== "notice") d.items.update(item, { waitingTasks: tasksWaitingOn(d, execution) });
  }
}
