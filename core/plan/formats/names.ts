const named = (pattern: RegExp) => (path: string) => pattern.test(path.split(/[/\\]/).at(-1) ?? "");

export const isGsdSummary = named(/(?:^|-)summary\.md$/i);
export const isGsdRoadmap = named(/^roadmap\.md$/i);

/** Spec Kit has a `plan.md` too, so a GSD plan needs a number or a place among the phases. */
export function isGsdPlan(path: string): boolean {
  if (!named(/(?:^|-)plan\.md$/i)(path)) return false;
  return named(/^(?:[a-z]{1,10}-)?\d/i)(path) || /(?:^|[/\\-])(?:phases|quick)[/\\]/i.test(path);
}

/** The files that hold a whole plan. */
export const PLAN_FILE_NAMES = [
  "plan.yaml",
  "plan.yml",
  "plan.json",
  "tasks.md",
  "tasks.json",
  "issues.jsonl",
  "beads.jsonl",
];

export const hasPlanFileName = (path: string) => PLAN_FILE_NAMES.includes(path.split("/").at(-1)?.toLowerCase() ?? "");
