import type { Agent } from "../../core/contracts/agent.ts";
import type { Initiative } from "../../core/contracts/initiative.ts";
import { type TaskStage, type TaskStatus, taskStatusTable } from "../../core/task-statuses.ts";
import { Tag } from "./badge.tsx";
import { StatusDot, type Tone } from "./status-dot.tsx";

/** The colour and label of a status, which are the same throughout the app. */
export type Look = { tone: Tone; label: string; pulse?: boolean; hollow?: boolean };

/** A task's status looks like its stage, unless it has a look of its own here. */
const looks: Record<TaskStage, Omit<Look, "label">> & Partial<Record<TaskStatus, Omit<Look, "label">>> = {
  waiting: { tone: "active", hollow: true },
  under_way: { tone: "active", pulse: true },
  stuck: { tone: "error" },
  finished: { tone: "success" },
  pending: { tone: "neutral", hollow: true },
  pending_approval: { tone: "warning" },
  blocked: { tone: "urgent", pulse: true },
  cancelled: { tone: "neutral" },
};

export const taskLooks = Object.fromEntries(
  Object.entries(taskStatusTable).map(([status, { label, stage }]) => [
    status,
    { ...(looks[status as TaskStatus] ?? looks[stage]), label },
  ]),
) as Record<TaskStatus, Look>;

export const agentLooks: Record<Agent["status"], Look> = {
  running: taskLooks.in_progress,
  waiting_for_input: { tone: "warning", label: "Waiting" },
  completed: { tone: "neutral", label: "Completed" },
  stopped: { tone: "neutral", label: "Stopped" },
  crashed: { tone: "error", label: "Crashed" },
};

export function initiativeLook(initiative: Initiative): Look {
  const { status, mode, paused, modelHold, projectHold, branchJob, landedSha } = initiative;
  if (status === "archived") return { tone: "neutral", label: "Archived" };
  if (status === "completed") return { tone: "success", label: landedSha ? "Landed" : "Completed" };
  if (modelHold || projectHold) return { tone: "error", label: "On hold" };
  if (branchJob === "land") return { tone: "active", label: "Landing", pulse: true };
  if (mode === "review") return { tone: "warning", label: "Review" };
  if (paused) return { tone: "neutral", label: "Paused" };
  return mode === "planning" ? { tone: "neutral", label: "Planning" } : { tone: "active", label: "Active" };
}

export const LookDot = ({ look, size }: { look: Look; size?: "sm" | "md" }) => (
  <StatusDot status={look.tone} label={look.label} pulse={look.pulse} hollow={look.hollow} size={size} />
);

export const LookBadge = ({ look }: { look: Look }) => (
  <Tag variant={look.tone} uppercase>
    {look.label}
  </Tag>
);

/** A name with a dot for its status, which is also spelt out unless all is well. */
export const NameWithLook = ({ name, look }: { name: string; look: Look }) => (
  <>
    <LookDot look={look} size="sm" />
    {name}
    {look.tone !== "success" && <LookBadge look={look} />}
  </>
);
