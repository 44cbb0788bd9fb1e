import type { Change } from "../../../../core/contracts/planning.ts";

export const changeKey = ({ entity, key }: Change) => `${entity}:${key}`;

export function describeChange({ key, before, after }: Change) {
  const value = after ?? before;
  const name = value ? ("title" in value ? value.title : value.name) : key;
  if (!before) return { name, verb: "Add", tone: "success" } as const;
  return after
    ? ({ name, verb: "Change", tone: "warning" } as const)
    : ({ name, verb: "Remove", tone: "error" } as const);
}

const labels: Record<string, string> = { dependsOn: "after", approval: "needs approval" };

/** One side of a change as text, so that any two can be compared line by line. */
export function asText(value: Change["after"]): string {
  if (!value) return "";
  if ("title" in value) return `# ${value.title}\n\n${value.content}`;
  const { key: _, description, ...fields } = value;
  const lines = Object.entries(fields)
    .filter(([, field]) => field && String(field) !== "")
    .map(([name, field]) => `${labels[name] ?? name}: ${[field].flat().join(", ")}`);
  return [lines.sort().join("\n"), description].filter(Boolean).join("\n\n");
}

const phaseOf = (change: Change) => (change.entity === "task" ? (change.after ?? change.before)?.phase : change.key);

/** Each phase's change, followed by those of its tasks. */
export const inPlanOrder = (changes: Change[]) => [...Map.groupBy(changes, phaseOf).values()].flat();
