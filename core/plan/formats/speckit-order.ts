import type { Item } from "./checklist.ts";
import type { DraftTask } from "./draft.ts";
import type { Line } from "./markdown.ts";
import type { StepCounter } from "./order.ts";
import type { Warn } from "./source.ts";

type Context = { lines: Line[]; items: Item[]; stages: DraftTask[][]; countSteps: StepCounter; warn: Warn };

const ID = String.raw`T-?\d{1,9}[a-z]{0,2}(?:\.\d{1,4})?\b`;
const REFERENCE = new RegExp(String.raw`\b(${ID})(?: ?(?:[-–]|\.\.|through|to) ?(${ID}))?`, "gi");
const LATER_FIRST = /^(?:dep|after|requires|needs|blocked|prereq)/i;
const RELATION =
  /(\b(?:depends?(?: on)?|dependent on|dependenc(?:y|ies)|deps|after|requires|needs|blocked by|prerequisites?|before|blocks)\b|→|->)/i;
const NEGATION = /(?:\b(?:no|not|without)|n't)\W{1,4}$/i;

/**
 * Reads sentences such as "depends on T012" and "T004-T007 before T008". The file's order already holds most of
 * them; they matter inside a `[P]` group.
 */
export function addStatedOrder({ lines, items, stages, countSteps, warn }: Context): void {
  const tasks = items.map(({ task }) => task);
  const indexOf = new Map(tasks.map((task, index) => [task.key.toLowerCase(), index] as const).reverse());
  const stageOf = new Map(stages.flatMap((stage, index) => stage.map((task) => [task, index] as const)));
  const ownerOf = new Map(items.flatMap((item) => item.lines.map((line) => [line, item.task] as const)));

  function resolve(text: string, line: Line): DraftTask[] {
    return [...text.matchAll(REFERENCE)].flatMap(([, first = "", last = first]) => {
      const ends = [...new Set([first, last])].flatMap((id) => {
        const index = indexOf.get(id.toLowerCase());
        if (index === undefined) warn(line, `The order names ${id}, which is not a task in this file.`);
        return index ?? [];
      });
      const range = tasks.slice(Math.min(...ends), Math.max(...ends) + 1);
      countSteps(line, range.length);
      return range;
    });
  }

  function link(later: DraftTask[], earlier: DraftTask[], line: Line): void {
    countSteps(line, later.length * earlier.length);
    let conflict: string | undefined;
    for (const task of later) {
      for (const other of earlier.filter((candidate) => candidate !== task)) {
        const distance = (stageOf.get(task) ?? 0) - (stageOf.get(other) ?? 0);
        if (distance < 0) conflict ??= `${task.key} is to wait for ${other.key}, which comes later in the file.`;
        else if (distance === 0 || ownerOf.get(line) === task) task.needs.set(other, line);
      }
    }
    if (conflict) warn(line, `${conflict} The file's order is kept.`);
  }

  function readSentence(sentence: string, line: Line, owner: DraftTask | undefined): void {
    const parts = sentence.split(RELATION);
    for (let index = 1; index < parts.length; index += 2) {
      const [left = "", relation = "", right = ""] = parts.slice(index - 1, index + 2);
      const namesSubject = (!owner || !/\w/.test(relation)) && left.search(REFERENCE) !== -1;
      const isAboutOwner = owner && /\w/.test(relation);
      if (NEGATION.test(left.slice(-12)) || right.search(REFERENCE) === -1 || !(namesSubject || isAboutOwner)) continue;
      const subject = isAboutOwner ? [owner] : resolve(left, line);
      if (LATER_FIRST.test(relation)) link(subject, resolve(right, line), line);
      else link(resolve(right, line), subject, line);
    }
  }

  // A task's text is read as a whole, since its sentences wrap.
  const firstLines = new Map(items.map(({ task, lines: own }) => [own[0], task]));
  for (const line of lines) {
    const owner = firstLines.get(line);
    if (!owner && ownerOf.has(line)) continue;
    for (const sentence of (owner?.description ?? line.text).split(/[.;|]\s|\n\s{0,40}[-*] /)) {
      readSentence(sentence, line, owner);
    }
  }
}
