import type { PlanningRow } from "../../tables/initiative-object.ts";
import { head } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { withProgress } from "../kernel/queries.ts";

const MAX_OUTLINE_CHARS = 200_000;

/** What a planner is asked to do, with the plan as it stands. */
export function plannerBrief(d: Decision, { scope, targetId }: PlanningRow, instructions: string | null): string {
  const sections = [request(d, scope, targetId)];
  if (instructions) sections.push(`The person's instructions:\n\n${instructions}`);
  if (d.phases.count({})) sections.push(`The plan as it stands (read_task gives a task's full text):\n\n${outline(d)}`);
  return sections.join("\n\n");
}

function request(d: Decision, scope: string, targetId: string | null): string {
  if (scope === "page")
    return `Refine the page "${d.pages.get(targetId)?.title}" (id ${targetId}). Read it, check it against the repository, and make it clear, specific and complete enough to plan from, keeping its author's intent. Submit the whole new text.`;
  if (scope === "phase") {
    const phase = d.phases.get(targetId);
    return `Break the phase "${phase?.name}" (key ${phase?.key}) into tasks, and leave the other phases as they are.\n\n${phase?.description}`.trim();
  }
  if (d.initiative.taskCount === 0) return "Write the plan for this initiative's goal.";
  return "Re-plan what remains of this initiative. Your clone holds the work merged so far. Submit only what should be added, changed or removed; tasks that are completed or under way cannot be changed.";
}

function outline(d: Decision): string {
  const after = (keys: string[]) => (keys.length > 0 ? `, after ${keys.join(", ")}` : "");
  const lines = d.phases.find({}, { orderBy: ["position"] }).flatMap((phase) => {
    const tasks = d.tasks.select(["id", "key", "name", "dependsOn"], { phaseId: phase.id }, { orderBy: ["position"] });
    return [
      `Phase ${phase.key}: ${phase.name} (${phase.status}${after(phase.dependsOn)})`,
      ...withProgress(d, tasks, ["status"]).map(
        (task) => `  - ${task.key}: ${task.name} (${task.status}${after(task.dependsOn)})`,
      ),
    ];
  });
  return head(lines.join("\n"), MAX_OUTLINE_CHARS);
}
