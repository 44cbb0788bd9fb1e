import type { Agent } from "../../core/contracts/agent.ts";
import type { Initiative, Phase } from "../../core/contracts/initiative.ts";
import type { TaskStatus } from "../../core/task-statuses.ts";
import { Badge } from "./badge.tsx";
import { StatusDot, type Tone } from "./status-dot.tsx";

/** How a status is shown, wherever it is shown. */
export type Look = { tone: Tone; label: string; pulse?: boolean; hollow?: boolean };

const running: Look = { tone: "active", label: "Running", pulse: true };

export const taskLooks: Record<TaskStatus | Phase["status"], Look> = {
  pending: { tone: "neutral", label: "Pending", hollow: true },
  queued: { tone: "active", label: "Queued", hollow: true },
  in_progress: running,
  pending_approval: { tone: "warning", label: "Approval" },
  merging: { tone: "active", label: "Merging", pulse: true },
  completed: { tone: "success", label: "Done" },
  blocked: { tone: "urgent", label: "Blocked", pulse: true },
  failed: { tone: "error", label: "Failed" },
  cancelled: { tone: "neutral", label: "Cancelled" },
};

export const agentLooks: Record<Agent["status"], Look> = {
  running,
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
  <Badge variant={look.tone} size="xs" uppercase>
    {look.label}
  </Badge>
);
