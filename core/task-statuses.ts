/**
 * Every status that a task can have, and which may follow which. The engine refuses any other transition, and the
 * API, `cw`, the web app and the manual's state diagram all take their statuses from here.
 */
const table = {
  pending: {
    label: "Pending",
    meaning: "It is planned, and nobody has asked for it to run yet.",
    stage: "waiting",
    next: ["queued", "blocked", "completed", "cancelled"],
  },
  queued: {
    label: "Queued",
    meaning: "It runs as soon as its dependencies have merged and a slot is free.",
    stage: "waiting",
    next: ["in_progress", "merging", "blocked", "completed", "cancelled"],
  },
  in_progress: {
    label: "Running",
    meaning: "Its agent or command is at work, or its agent waits for an answer.",
    stage: "under_way",
    next: ["queued", "pending_approval", "merging", "blocked", "failed", "completed", "cancelled"],
  },
  pending_approval: {
    label: "Approval",
    meaning: "Its result waits for a person to approve it.",
    stage: "under_way",
    next: ["queued", "merging", "blocked", "failed", "completed", "cancelled"],
  },
  merging: {
    label: "Merging",
    meaning: "Its result is in the merge queue, or is being merged and verified.",
    stage: "under_way",
    next: ["queued", "pending_approval", "blocked", "failed", "completed", "cancelled"],
  },
  completed: {
    label: "Done",
    meaning: "Its result is merged, it had nothing to merge, or a person marked it as done.",
    stage: "finished",
    next: [],
  },
  blocked: {
    label: "Blocked",
    meaning: "A person or its agent has stopped it, and has said why.",
    stage: "stuck",
    next: ["queued", "completed", "cancelled"],
  },
  failed: {
    label: "Failed",
    meaning: "It has used up its attempts, or met a problem that trying again would not solve.",
    stage: "stuck",
    next: ["queued", "blocked", "completed", "cancelled"],
  },
  cancelled: {
    label: "Cancelled",
    meaning: "A person gave it up. Its saved work is kept, and it can be retried.",
    stage: "finished",
    next: ["queued", "completed"],
  },
} as const;

export type TaskStatus = keyof typeof table;

/** `under_way` lasts from dispatch to merge. A `stuck` task stays as it is until a person acts. */
export type TaskStage = "waiting" | "under_way" | "stuck" | "finished";

export const taskStatusTable: Record<
  TaskStatus,
  { label: string; meaning: string; stage: TaskStage; next: readonly TaskStatus[] }
> = table;

export const taskStatuses = Object.keys(table) as [TaskStatus, ...TaskStatus[]];

export const statusesIn = (...stages: TaskStage[]) =>
  taskStatuses.filter((status) => stages.includes(taskStatusTable[status].stage));

export const isFinished = ({ status }: { status: TaskStatus }) => taskStatusTable[status].stage === "finished";

export const isUnderWay = ({ status }: { status: TaskStatus }) => taskStatusTable[status].stage === "under_way";

export const needsPerson = (status: TaskStatus) =>
  status === "pending_approval" || taskStatusTable[status].stage === "stuck";

export const mayBecome = (from: TaskStatus, to: TaskStatus) => from === to || taskStatusTable[from].next.includes(to);

/** The statuses in which a task has a result, or the remains of one, that a person can ask to have changed. */
export const OPEN_TO_CHANGES: readonly TaskStatus[] = [
  "pending_approval",
  "merging",
  "completed",
  ...statusesIn("stuck"),
];
