import type { DraftTask } from "./draft.ts";
import type { Warn } from "./source.ts";
import { type Field, fold, type Tree, textOf } from "./tree.ts";

const BOOKKEEPING = /^(?:(?:created|updated|closed|completed|started|deleted|compacted)at|contenthash|lastmodified)$/;
const LABELS = new Map(
  ["Details", "Test strategy", "Design", "Acceptance criteria", "Notes", "Comments", "Close reason"].map((label) => [
    fold(label),
    label,
  ]),
);

/** A tracker's record as Markdown: its description, its long fields under headings, then the rest as a list. */
export function describeRecord(record: Tree, omitted: readonly string[], heading = "##"): string {
  const sections = [textOf(record, "description")];
  const facts: string[] = [];
  for (const { name, value } of (record.fields ?? []).toSorted(inReadingOrder)) {
    const key = fold(name);
    const text = render(value);
    if (!text || omitted.includes(key) || BOOKKEEPING.test(key)) continue;
    if (key === "description" && text === sections[0]) continue;
    const label = LABELS.get(key);
    if (label || text.includes("\n")) sections.push(`${heading} ${label ?? name}\n\n${text}`);
    else facts.push(`- ${name.toLowerCase()}: ${text}`);
  }
  return [...sections, facts.join("\n")].filter(Boolean).join("\n\n");
}

function inReadingOrder(a: Field, b: Field): number {
  const [first, second] = [a.name.toLowerCase(), b.name.toLowerCase()];
  const rank = (name: string) => [...LABELS.keys(), fold(name)].indexOf(fold(name));
  return rank(first) - rank(second) || Number(first > second) - Number(first < second);
}

function render(tree: Tree): string {
  if (tree.items) {
    const items = tree.items.map(render).filter(Boolean);
    return items.join(tree.items.every((item) => item.text !== undefined) ? ", " : "\n\n");
  }
  const fields = tree.fields?.map(({ name, value }) => [name, render(value)]).filter(([, text]) => text);
  return fields?.map(([name, text]) => `${name}: ${text}`).join("\n") ?? tree.text?.trim() ?? "";
}

export function priorityOf(record: Tree): DraftTask["priority"] {
  const priority = fold(textOf(record, "priority"));
  if (/^(?:high|highest|critical|urgent|p?[01])$/.test(priority)) return "high";
  return /^(?:low|lowest|backlog|p?[34])$/.test(priority) ? "low" : "medium";
}

export const statusOf = (record: Tree) => fold(textOf(record, "status"));

/** A plan has no status for cancelled or deferred work, so such a task is made to need a person's approval. */
export function holdIfSetAside(task: DraftTask, record: Tree, warn: Warn): void {
  const status = statusOf(record);
  if (!/^(?:cancell?ed|deferred|pinned|blocked|wontfix|wontdo)$/.test(status)) return;
  task.approval = true;
  warn(
    record,
    `"${task.key}" is ${status}. It is imported as a task that needs approval; remove it if it should not run.`,
  );
}
