import { validationError } from "../../errors.ts";
import { MAX_TEXT_BYTES } from "../../limits.ts";
import { byteLength, head } from "../../text.ts";
import { validatePlan } from "../graph.ts";
import { type Plan, planSchema } from "../schema.ts";
import { checkCounts, type Draft, type DraftTask, type Entry, paragraphs, placesOf } from "./draft.ts";
import { breakCycles } from "./order.ts";
import type { Place, Warn } from "./source.ts";

const MAX_KEY_CHARS = 190;
const MAX_NAME_CHARS = 500;
const MAX_FILES = 500;

/** Makes a valid plan of a draft, with a warning for each thing that has to change. */
export function finishDraft(draft: Draft, warn: Warn): Plan {
  const tasks = draft.phases.flatMap((phase) => phase.tasks);
  checkCounts(placesOf(draft.phases), placesOf(tasks));
  makeKeysUnique(draft.phases, "phase", warn);
  makeKeysUnique(tasks, "task", warn);
  breakCycles(draft.phases, warn);
  const { name, description: goal } = fitTexts(draft.name ?? "", draft.goal ?? "", draft.place, warn);
  const fit = <Self extends Entry<Self>>(entry: Self) => ({
    key: entry.key,
    ...fitTexts(entry.name.trim() || entry.key, entry.description, entry.place, warn),
    dependsOn: [...entry.needs.keys()].map(({ key }) => key),
  });
  const phases = draft.phases.map((phase) => ({
    ...fit(phase),
    tasks: phase.tasks.map((task) => {
      const { priority, category, approval, done } = task;
      return { ...fit(task), priority, category, files: fitFiles(task, warn), approval, done };
    }),
  }));
  const result = planSchema.safeParse({ ...(name && { name }), ...(goal && { goal }), phases });
  if (!result.success) throw validationError(result.error);
  validatePlan(result.data);
  return result.data;
}

const storable = (text: string) => text.toWellFormed().replaceAll("\0", "\uFFFD");
const oneLine = (text: string) => storable(text).replace(/\s+/g, " ").trim();

function makeKeysUnique(entries: { key: string; place: Place }[], noun: string, warn: Warn): void {
  const bases = entries.map((entry) => head(oneLine(entry.key), MAX_KEY_CHARS) || noun);
  const taken = new Set(bases);
  const copies = new Map<string, number>();
  for (const [index, entry] of entries.entries()) {
    const base = bases[index] ?? noun;
    let copy = (copies.get(base) ?? 0) + 1;
    while (copy > 1 && taken.has(`${base}~${copy}`)) copy++;
    copies.set(base, copy);
    const key = copy > 1 ? `${base}~${copy}` : base;
    if (copy > 1) warn(entry.place, `The id "${base}" is used twice, so this ${noun} has the key "${key}".`);
    else if (key !== entry.key) warn(entry.place, `The id is not fit for a key, so this ${noun} has the key "${key}".`);
    entry.key = key;
  }
}

/** A name that is too long goes on in the description. */
function fitTexts(fullName: string, text: string, place: Place, warn: Warn) {
  const name = oneLine(fullName);
  const whole = name.length > MAX_NAME_CHARS && !text.startsWith(fullName) ? paragraphs(fullName, text) : text;
  let description = storable(whole);
  if (storable(fullName + text) !== fullName + text) {
    warn(place, "NUL characters or broken Unicode were replaced with \uFFFD.");
  }
  if (byteLength(description) > MAX_TEXT_BYTES) {
    const { read } = new TextEncoder().encodeInto(description, new Uint8Array(MAX_TEXT_BYTES));
    warn(place, `The text is over the limit of 256 KB: its last ${description.length - read} characters are left out.`);
    description = description.slice(0, read);
  }
  return { name: head(name, MAX_NAME_CHARS), description };
}

function fitFiles({ files = [], place }: DraftTask, warn: Warn): string[] {
  const all = [...new Set(files.map(oneLine).filter(Boolean))];
  const kept = all.filter((path) => path.length <= MAX_NAME_CHARS).slice(0, MAX_FILES);
  if (kept.length < all.length) {
    warn(place, `A task lists at most 500 files of 500 characters: ${all.length - kept.length} are left out.`);
  }
  return kept;
}
