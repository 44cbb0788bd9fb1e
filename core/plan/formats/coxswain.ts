import type { z } from "zod";
import { AppError, formatPath } from "../../errors.ts";
import { head } from "../../text.ts";
import { validatePlan } from "../graph.ts";
import { type Plan, planKey, planPhaseSchema, planSchema, planTaskSchema, taskFields } from "../schema.ts";
import { checkCounts } from "./draft.ts";
import type { Place } from "./source.ts";
import { field, fold, isNull, itemsOf, type Tree, textOf } from "./tree.ts";

type Path = readonly PropertyKey[];
type Fault = { place: Place; path: Path; message: string };

const MAX_FAULTS = 50;
const MAX_BAD_ITEMS = 20;
const FAULTS_IN_MESSAGE = 5;

const namesOf = (shape: object) => new Map(Object.keys(shape).map((name) => [fold(name), name]));
const fieldNames = {
  plan: namesOf(planSchema.shape),
  phases: namesOf(planPhaseSchema.shape),
  tasks: namesOf(planTaskSchema.shape),
};

const booleans = new Map(Object.entries({ true: true, yes: true, false: false, no: false }));

const phasesOf = (root: Tree) => itemsOf(field(root, "phases"));
const tasksOf = (root: Tree) => phasesOf(root).flatMap((phase) => itemsOf(field(phase, "tasks")));

export function readCoxswain(root: Tree): Plan {
  // The counts are checked before the schema, which would be slow to reject a huge plan.
  checkCounts(phasesOf(root), tasksOf(root));
  const faults: Fault[] = [];
  const result = planSchema.safeParse(toRecord(root, "plan", [], faults), {
    error: (issue) => (issue.code === "invalid_type" ? typeMessage(issue.expected, issue.input) : undefined),
  });
  for (const { path, message } of result.error?.issues.slice(0, MAX_FAULTS) ?? []) {
    faults.push({ place: locate(root, path), path, message });
  }
  if (!result.success || faults.length > 0) throw faultsError(faults.slice(0, MAX_FAULTS));
  try {
    validatePlan(result.data);
  } catch (error) {
    throw error instanceof AppError ? withPlace(error, root) : error;
  }
  return result.data;
}

function typeMessage(expected: string, input: unknown): string {
  const nouns: Record<string, string> = { string: "text", array: "a list", boolean: "true or false" };
  return input === undefined ? "is required" : `must be ${nouns[expected] ?? "a set of fields"}`;
}

function toRecord(tree: Tree, kind: keyof typeof fieldNames, path: Path, faults: Fault[]): unknown {
  if (!tree.fields) return toLeaf(tree);
  const record: Record<string, unknown> = {};
  for (const { name: typed, value } of tree.fields) {
    const name = fieldNames[kind].get(fold(typed));
    if (name && !(name in record)) {
      record[name] = isNull(value) ? undefined : toValue(name, value, [...path, name], faults);
    } else if (faults.length < MAX_FAULTS) {
      const known = [...fieldNames[kind].values()].filter((other) => other !== "$schema").join(", ");
      const message = name ? "is given twice" : `is an unknown field (known here: ${known})`;
      faults.push({ place: value, path: [...path, head(typed, 80)], message });
    }
  }
  return record;
}

function toValue(name: string, tree: Tree, path: Path, faults: Fault[]): unknown {
  switch (name) {
    case "phases":
    case "tasks": {
      const records = tree.items?.map((item, index) => toRecord(item, name, [...path, index], faults));
      return records ? upToFirstFaults(records, name === "phases" ? planPhaseSchema : planTaskSchema) : toLeaf(tree);
    }
    case "dependsOn":
      return upToFirstFaults(itemsOf(tree).map(toLeaf), planKey);
    case "files":
      return upToFirstFaults(itemsOf(tree).map(toLeaf), taskFields.files.element);
    case "approval":
    case "done":
      return booleans.get(fold(tree.text ?? "")) ?? toLeaf(tree);
    case "priority":
    case "category":
      return fold(tree.text ?? "") || toLeaf(tree);
    default:
      return toLeaf(tree);
  }
}

/** Ends a list after its first few bad items, since zod overflows the stack on 100,000 issues. */
function upToFirstFaults(items: unknown[], schema: z.ZodType): unknown[] {
  if (items.length <= MAX_BAD_ITEMS) return items;
  let bad = 0;
  const end = items.findIndex((item) => !schema.safeParse(item).success && ++bad > MAX_BAD_ITEMS);
  return end === -1 ? items : items.slice(0, end);
}

/** A value in a place where text is expected. A list or a map becomes a placeholder that the schema will reject. */
const toLeaf = (tree: Tree) => tree.text ?? (tree.fields ? {} : null);

function locate(root: Tree, path: Path): Place {
  let tree = root;
  for (const step of path) {
    const child = typeof step === "number" ? tree.items?.[step] : field(tree, String(step));
    if (!child) break;
    tree = child;
  }
  return tree;
}

function faultsError(faults: Fault[]): AppError {
  const fieldErrors = new Map<string, string[]>();
  for (const { path, message } of faults) {
    fieldErrors.set(formatPath(path), [...(fieldErrors.get(formatPath(path)) ?? []), message]);
  }
  const shown = faults
    .slice(0, FAULTS_IN_MESSAGE)
    .map(({ place, path, message }) => `${place.file}:${place.line}: ${formatPath(path)}: ${message}`);
  return new AppError("VALIDATION_ERROR", shown.join("; "), {
    file: faults[0]?.place.file,
    line: faults[0]?.place.line,
    fieldErrors: Object.fromEntries(fieldErrors),
  });
}

/** Adds the line of the phase or task that a graph error is about. */
function withPlace(error: AppError, root: Tree): AppError {
  const { key, dependsOn, cycle } = error.details ?? {};
  const [phases, tasks] = [phasesOf(root), tasksOf(root)];
  const withKey = (trees: Tree[], wanted: unknown, prefix = "") =>
    trees.filter((tree) => prefix + textOf(tree, "key") === wanted);
  const [first, second] = withKey(/^\w+ phase /.test(error.message) ? phases : tasks, key);
  const place = Array.isArray(cycle)
    ? [...withKey(tasks, cycle[0]), ...withKey(phases, cycle[0], "phase ")][0]
    : (second ?? itemsOf(field(first, "dependsOn")).find((item) => item.text?.trim() === dependsOn));
  const { file, line } = place ?? root;
  return new AppError(error.code, `${file}:${line}: ${error.message}`, { ...error.details, file, line });
}
