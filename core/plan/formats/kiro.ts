import { plural, slugify } from "../../text.ts";
import { categoryOf, draftOfChecklist, type Item } from "./checklist.ts";
import { checkCounts, type Draft, type DraftTask, placesOf } from "./draft.ts";
import { isTicked, joinLines, type Line, withoutBold } from "./markdown.ts";
import { runInStages, stepCounter } from "./order.ts";
import type { Place, Warn } from "./source.ts";

const NUMBER = /^(?:task )?(\d{1,9}(?:[a-z](?=[.:]))?(?:\.\d{1,9}[a-z]?){0,8})\.?\*?(?:[:)]|\s|$|(?<=\.)(?=\D))/i;
const OPTIONAL = /\]\\?\*\s|\d\*\s/;

export function readKiro(place: Place, lines: Line[], warn: Warn): Draft {
  const items = findItems(lines);
  checkCounts([], placesOf(items.map(({ task }) => task)));
  for (const { task, lines: own } of items) {
    const body = joinLines(own.slice(1));
    task.description = body ? `${task.name}\n\n${body}` : task.name;
    const isOpen = (line: Line) => line.checkbox && !isTicked(line.checkbox) && !OPTIONAL.test(line.text.slice(0, 40));
    const open = task.done ? own.filter(isOpen).length : 0;
    if (open > 0) warn(task.place, `Task ${task.key} is ticked, so its ${plural(open, "open step")} will not run.`);
  }
  const draft = draftOfChecklist(place, lines, items);
  const countSteps = stepCounter();
  for (const phase of draft.phases) {
    const stages = phase.tasks.map((task) => [task]);
    runInStages(stages, countSteps);
  }
  return draft;
}

/** A checkbox is a step if it is indented under a task, or if its number extends a task's, as 2.1 does 2. */
function findItems(lines: Line[]): Item[] {
  const items: Item[] = [];
  const byNumber = new Map<string, Item>();
  let current: Item | undefined;
  for (const line of lines) {
    if (line.heading) current = undefined;
    if (line.checkbox) {
      const label = withoutBold(line.checkbox.label);
      const [prefix = "", number = ""] = NUMBER.exec(label) ?? [];
      const isNested = line.indent > (current?.lines[0]?.indent ?? Number.POSITIVE_INFINITY) + 1;
      current = parentOf(number, byNumber) ?? (isNested ? current : undefined);
      if (!current) {
        current = { task: newTask(line, number, label.slice(prefix.length).trim()), lines: [] };
        items.push(current);
        if (number) byNumber.set(number, current);
      }
    }
    current?.lines.push(line);
  }
  return items;
}

function parentOf(number: string, byNumber: Map<string, Item>): Item | undefined {
  for (let end = number.indexOf("."); end !== -1; end = number.indexOf(".", end + 1)) {
    const parent = byNumber.get(number.slice(0, end));
    if (parent) return parent;
  }
  return undefined;
}

function newTask(line: Line, number: string, name: string): DraftTask {
  return {
    place: line,
    key: number || slugify(name.slice(0, 200), "task"),
    name,
    description: "",
    needs: new Map(),
    priority: OPTIONAL.test(line.text.slice(0, 40)) ? "low" : "medium",
    category: categoryOf(name),
    done: isTicked(line.checkbox),
  };
}
