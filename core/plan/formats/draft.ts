import { MAX_PHASES, MAX_TASKS } from "../../limits.ts";
import type { PlanTask } from "../schema.ts";
import { malformed, type Place } from "./source.ts";

/** What another tool's plan is read into. Keys may repeat, text may be too long and dependencies may form cycles. */
export type Draft = { place: Place; name?: string; goal?: string; phases: DraftPhase[] };

/** `needs` maps each prerequisite to the place that asks for it. */
export type Entry<Self> = { place: Place; key: string; name: string; description: string; needs: Map<Self, Place> };
export interface DraftPhase extends Entry<DraftPhase> {
  tasks: DraftTask[];
}
export interface DraftTask
  extends Entry<DraftTask>,
    Partial<Pick<PlanTask, "priority" | "category" | "files" | "approval" | "done">> {}

export const paragraphs = (...parts: (string | undefined)[]) => parts.filter((part) => part?.trim()).join("\n\n");

export function checkCounts(phases: readonly Place[], tasks: readonly Place[]): void {
  const [extraPhase, extraTask] = [phases[MAX_PHASES], tasks[MAX_TASKS]];
  if (extraTask) throw malformed(extraTask, "The plan is over the limit of 10,000 tasks an initiative.");
  if (extraPhase) throw malformed(extraPhase, "The plan is over the limit of 2,000 phases.");
}

export const placesOf = (entries: readonly { place: Place }[]) => entries.map(({ place }) => place);
