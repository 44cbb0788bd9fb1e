import { categoryOf, draftOfChecklist, type Item } from "./checklist.ts";
import { checkCounts, type Draft, type DraftTask, paragraphs } from "./draft.ts";
import { isBlank, isRule, isTicked, joinLines, type Line, parseCheckbox, withoutBold } from "./markdown.ts";
import { runInStages, stepCounter } from "./order.ts";
import type { Place, Warn } from "./source.ts";
import { addStatedOrder } from "./speckit-order.ts";

const TAG = String.raw`\[(?:p|us ?\d{1,4}[a-z]?|[ x])\]`;
const ID = new RegExp(
  String.raw`^(?:[^\p{L}\d]|${TAG}|task |\d{1,5}[.)] ){0,12}?(T-?\d{1,9}[a-z]{0,2}(?:[.-](?:\d{1,4}|[a-z])\b){0,3})(?![\p{L}\d])[\]_\x60]{0,2}[:.]?`,
  "iu",
);
const LEADING_TAGS = new RegExp(String.raw`^(?:[\s:–—-]|${TAG}){0,20}`, "i");
const PATH = /^[\w@.][\w@.[\]-]*\/[\w@./[\]-]*\.[a-z]\w{0,9}$/i;

const labelOf = (line: Line) => withoutBold(line.checkbox?.label ?? line.heading?.title ?? "");

/** Checkboxes with a T-number or, in a file without any, headings with one. */
export function specKitTaskLines(lines: Line[]): Line[] {
  const numbered = lines.filter((line) => (line.checkbox || line.heading) && ID.test(labelOf(line)));
  const boxes = numbered.filter((line) => line.checkbox);
  const starts = boxes.length > 0 ? boxes : numbered;
  // A checkbox such as "3. T5 encoder" only looks like a T-number, so plainly numbered ones count against Spec Kit.
  const plain = lines.filter((line) => line.checkbox && /^\d/.test(labelOf(line)) && !ID.test(labelOf(line)));
  return plain.length > starts.length ? [] : starts;
}

export function readSpecKit(place: Place, lines: Line[], starts: Line[], warn: Warn): Draft {
  checkCounts([], starts);
  const items = starts.map((start, index) => {
    const following = lines.slice(start.line, (starts[index + 1]?.line ?? lines.length + 1) - 1);
    return toItem(start, following.slice(0, bodyLength(start, following)));
  });
  const draft = draftOfChecklist(place, lines, items);
  const stages = toStages(items, lines);
  const countSteps = stepCounter();
  addStatedOrder({ lines, items, stages, countSteps, warn });
  const stageFrom = new Map(stages.map((stage) => [stage[0], stage]));
  for (const phase of draft.phases) {
    const own = phase.tasks.map((task) => stageFrom.get(task)).filter((stage) => stage !== undefined);
    runInStages(own, countSteps);
  }
  warnOfLeftovers(lines, items, warn);
  return draft;
}

/** A checkbox keeps what is indented under it or follows without a gap; a heading keeps its section. */
function bodyLength(start: Line, following: Line[]): number {
  const end = following.findIndex((line, index) => {
    if (start.heading) return line.heading && line.heading.level <= start.heading.level;
    if (line.quoted || isBlank(line) || line.indent > start.indent) return false;
    const previous = following[index - 1];
    return line.heading || line.checkbox || isRule(line) || (previous && isBlank(previous));
  });
  return end === -1 ? following.length : end;
}

function toItem(start: Line, body: Line[]): Item {
  const label = labelOf(start);
  const [prefix = "", id = ""] = ID.exec(label) ?? [];
  const firstBreak = body.findIndex((line) => line.quoted || !/^\s*[^\s*+|>#-]/.test(line.text));
  const wrapped = start.heading ? [] : body.slice(0, firstBreak === -1 ? body.length : firstBreak);
  const name = [label.slice(prefix.length).replace(LEADING_TAGS, ""), ...wrapped.map(({ text }) => text.trim())];
  const text = joinLines([{ ...start, text: start.checkbox?.label ?? start.heading?.title ?? "" }, ...body]);
  const status = body.find((line) => /^\W{0,6}status\b/i.test(line.text))?.text ?? "";
  const task: DraftTask = {
    place: start,
    key: id.toLowerCase().replace("t", "T"),
    name: name.join(" "),
    description: text,
    needs: new Map(),
    category: categoryOf(name.join(" ")),
    files: pathsIn(text),
    done: start.heading
      ? /\[x\]|✅|status\W{1,8}(?:done|complete)/i.test(paragraphs(label, status))
      : isTicked(start.checkbox),
  };
  return { task, lines: [start, ...body] };
}

/** The file paths that a task's text names. They keep two `[P]` tasks that share a file from running together. */
function pathsIn(text: string): string[] {
  const words = text.split(/[\s`"'(),;:*]+/).filter((word) => word.length < 300);
  const paths = words.map((word) => word.replace(/\.$/, "").replace(/^\.\//, ""));
  return paths.filter((path) => PATH.test(path) && !/^\w+\.js\//i.test(path));
}

/** Neighbours marked `[P]` run together. A heading or a paragraph between them ends the group. */
function toStages(items: Item[], lines: Line[]): DraftTask[][] {
  const stages: DraftTask[][] = [];
  let groupEnd: Line | undefined;
  for (const { task, lines: own } of items) {
    const isParallel = /\[p\]/i.test(own[0]?.text ?? "");
    const between = groupEnd && lines.slice(groupEnd.line, task.place.line - 1);
    if (isParallel && between?.every(isBlank)) stages.at(-1)?.push(task);
    else stages.push([task]);
    groupEnd = isParallel ? own.at(-1) : undefined;
  }
  return stages;
}

function warnOfLeftovers(lines: Line[], items: Item[], warn: Warn): void {
  const owned = new Set(items.flatMap((item) => item.lines));
  const keys = new Set(items.map(({ task }) => task.key.toLowerCase()));
  for (const line of lines) {
    const hiddenId = line.quoted ? ID.exec(withoutBold(parseCheckbox(line.text)?.label ?? ""))?.[1] : undefined;
    if (hiddenId && !keys.has(hiddenId.toLowerCase())) {
      warn(line, `${hiddenId} is inside a code block or comment, so it is kept as text and not as a task.`);
    } else if (line.checkbox && !isTicked(line.checkbox) && !owned.has(line)) {
      warn(line, "This checkbox has no T-number, so it is kept as text and not as a task.");
    }
  }
}
