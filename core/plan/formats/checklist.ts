import { slugify } from "../../text.ts";
import type { Draft, DraftPhase, DraftTask } from "./draft.ts";
import { isBlank, joinLines, type Line, withoutBold } from "./markdown.ts";
import { runInSequence } from "./order.ts";
import type { Place } from "./source.ts";

/** A task of a `tasks.md`, and the lines that belong to it. */
export type Item = { task: DraftTask; lines: Line[] };
type Section = { heading?: Line; prose: Line[]; tasks: DraftTask[] };

const PHASE = /^[^\p{L}\d]{0,12}phase\s{0,3}(\d[\w.]{0,12}|[a-z]\b)?/iu;
const CHECK =
  /^(?:(?:final )?checkpoint|verify|confirm)\b|^run\b.{0,60}\b(?:tests?|validation|lint|linters?|quickstart)\b/i;

/** Tasks that only check something become `verify` tasks, because an `execute` task fails if it changes no file. */
export const categoryOf = (name: string) => (CHECK.test(name) ? "verify" : "execute");

/**
 * The headings above tasks become phases, in sequence. Text that belongs to no task stays with its phase,
 * or in the goal.
 */
export function draftOfChecklist(place: Place, lines: Line[], items: Item[]): Draft {
  const title = lines.find((line) => line.heading?.level === 1);
  const name = withoutBold(title?.heading?.title ?? "");
  const sections = splitSections(lines, items);
  const phases: DraftPhase[] = [];
  const goal: Line[][] = [];
  const keys = new Set<string>();
  for (const { heading, prose, tasks } of sections) {
    const named = heading && heading !== title ? heading : undefined;
    if (tasks.length === 0 || !named) goal.push(named ? [named, ...prose] : prose);
    if (tasks.length === 0) continue;
    const phaseName = withoutBold(heading?.heading?.title ?? "") || "Tasks";
    const number = PHASE.exec(phaseName)?.[1]?.replace(/\.$/, "").toLowerCase();
    const base = number ? `phase-${number}` : slugify(named ? phaseName : "", "tasks");
    const key = keys.has(base) ? `${base}-${phases.length + 1}` : base;
    keys.add(key);
    const description = named ? joinLines(prose) : "";
    phases.push({ place: heading ?? place, key, name: phaseName, description, needs: new Map(), tasks });
  }
  runInSequence(phases);
  return { place, name: name.replace(/^(?:implementation )?tasks: /i, ""), goal: joinLines(goal.flat()), phases };
}

function splitSections(lines: Line[], items: Item[]): Section[] {
  const starts = new Map(items.map((item) => [item.lines[0], item.task]));
  const owned = new Set(items.flatMap((item) => item.lines));
  const level = phaseLevel(
    lines.filter((line) => starts.has(line) || (line.heading && !owned.has(line))),
    starts,
  );
  let section: Section = { prose: [], tasks: [] };
  const sections = [section];
  for (const line of lines) {
    const task = starts.get(line);
    if (task) section.tasks.push(task);
    if (owned.has(line)) continue;
    if (line.heading && line.heading.level <= level) {
      section = { heading: line, prose: [], tasks: [] };
      sections.push(section);
    } else if (line.quoted || !isBlank(line) || section.prose.at(-1)?.text.trim()) section.prose.push(line);
  }
  return sections;
}

/** `##`, unless the tasks are under deeper headings that say "Phase". */
function phaseLevel(outline: Line[], starts: ReadonlyMap<Line | undefined, DraftTask>): number {
  let above: (string | undefined)[] = [];
  for (const line of outline) {
    if (starts.has(line)) {
      const level = above.findIndex((title, depth) => depth > 1 && PHASE.test(title ?? ""));
      if (level !== -1) return level;
    } else if (line.heading) {
      above = above.slice(0, line.heading.level);
      above[line.heading.level] = line.heading.title;
    }
  }
  return 2;
}
