import { plural } from "../../text.ts";
import { checkCounts, type Draft, type DraftPhase, type DraftTask, paragraphs } from "./draft.ts";
import { type StepCounter, stepCounter } from "./order.ts";
import { describeRecord, holdIfSetAside, priorityOf, statusOf } from "./record.ts";
import { malformed, type Warn } from "./source.ts";
import { field, fold, itemsOf, type Tree, textOf } from "./tree.ts";

type Tag = { name: string; tree: Tree };

const DEFAULT_TAG = "master";

/** The legacy layout has `tasks` at the top; the tagged one has a field for each tag. */
export function taskMasterTags(root: Tree): Tag[] {
  const tags = (root.fields ?? []).map(({ name, value }) => ({ name, tree: value }));
  return [{ name: DEFAULT_TAG, tree: root }, ...tags].filter(({ tree }) => field(tree, "tasks")?.items);
}

export function readTaskMaster(root: Tree, warn: Warn): Draft {
  const tags = taskMasterTags(root);
  const trees = new Set(tags.map(({ tree }) => tree));
  checkCounts([...trees], tags.flatMap(recordsOf));
  const isLegacy = trees.has(root);
  const rest = { ...root, fields: root.fields?.filter(({ value }) => !trees.has(value)) };
  for (const { name, value } of rest.fields ?? []) {
    if (!isLegacy && field(value, "tasks")) throw malformed(value, `The tasks of the tag "${name}" must be a list.`);
  }
  const countSteps = stepCounter();
  return {
    place: root,
    name: textOf(field(root, "metadata") ?? field(root, "meta"), "projectName"),
    goal: describeRecord(rest, ["tasks"]),
    phases: tags.map((tag) => readTag(tag, tag.tree === root, countSteps, warn)),
  };
}

const idOf = (tree: Tree | undefined) => (tree?.text ?? "").trim().replace(/\.0$/, "");
const recordsOf = (tag: Tag) => itemsOf(field(tag.tree, "tasks"));
const dependenciesOf = (record: Tree) => itemsOf(field(record, "dependencies"));
const stepsOf = (record: Tree) => itemsOf(field(record, "subtasks"));
const isDone = (record: Tree) => /^(?:done|completed?)$/.test(statusOf(record));

function readTag(tag: Tag, isRoot: boolean, countSteps: StepCounter, warn: Warn): DraftPhase {
  const prefix = fold(tag.name) === DEFAULT_TAG ? "" : `${tag.name}/`;
  const byId = new Map<string, DraftTask>();
  const entries = recordsOf(tag).map((record, index) => {
    if (!record.fields) throw malformed(record, "A task must be an object with an id and a title.");
    const id = idOf(field(record, "id")) || `task-${index + 1}`;
    if (!textOf(record, "id")) warn(record, `This task has no id, so it has the key "${prefix}${id}".`);
    const task = toTask(record, prefix + id, warn);
    if (!byId.has(id)) byId.set(id, task);
    return { record, task };
  });
  const indirect: { task: DraftTask; reference: Tree }[] = [];
  for (const { record, task } of entries) {
    for (const reference of dependenciesOf(record)) {
      const target = byId.get(idOf(reference));
      if (target) task.needs.set(target, reference);
      else indirect.push({ task, reference });
    }
    // A subtask's plain numbers name its siblings; "3.2" names a subtask of task 3.
    for (const reference of stepsOf(record).flatMap(dependenciesOf)) {
      if (idOf(reference).includes(".")) indirect.push({ task, reference });
    }
  }
  for (const { task, reference } of indirect) waitForSubtask(task, reference, byId, countSteps, warn);
  const metadata = isRoot ? undefined : field(tag.tree, "metadata");
  return {
    place: tag.tree,
    key: tag.name,
    name: isRoot ? "Tasks" : tag.name,
    description: paragraphs(
      metadata && describeRecord(metadata, ["created", "updated", "version", "taskcount", "completedcount", "tags"]),
      isRoot ? "" : describeRecord(tag.tree, ["tasks", "metadata"]),
    ),
    needs: new Map(),
    tasks: entries.map(({ task }) => task),
  };
}

function toTask(record: Tree, key: string, warn: Warn): DraftTask {
  const steps = stepsOf(record).map((step) => {
    const title = `### [${isDone(step) ? "x" : " "}] Step ${textOf(step, "id")}: ${step.text ?? textOf(step, "title")}`;
    return paragraphs(title, describeRecord(step, ["id", "title", "parentid", "parenttaskid"], "####"));
  });
  const text = describeRecord(record, ["id", "title", "status", "priority", "dependencies", "subtasks"]);
  const task: DraftTask = {
    place: record,
    key,
    name: textOf(record, "title") || textOf(record, "name"),
    description: paragraphs(text, steps.length > 0 ? `## Steps\n\n${steps.join("\n\n")}` : ""),
    needs: new Map(),
    priority: priorityOf(record),
    done: isDone(record),
  };
  const open = task.done ? stepsOf(record).filter((step) => !isDone(step)).length : 0;
  if (open > 0) warn(record, `"${key}" is done, so its ${plural(open, "open subtask")} will not run.`);
  holdIfSetAside(task, record, warn);
  return task;
}

/** Subtasks do not become tasks, so a dependency on a subtask becomes one on the task that holds it. */
function waitForSubtask(
  task: DraftTask,
  reference: Tree,
  byId: Map<string, DraftTask>,
  countSteps: StepCounter,
  warn: Warn,
) {
  const id = idOf(reference);
  const target = byId.get(id.split(".", 1)[0] ?? "");
  if (!target)
    return warn(reference, `"${task.key}" depends on "${id}", which is not in its tag. The dependency is left out.`);
  if (waitsFor(task, target, countSteps)) return;
  if (waitsFor(target, task, countSteps)) {
    return warn(
      reference,
      `"${task.key}" cannot wait for subtask ${id}: that would close a cycle. The dependency is left out.`,
    );
  }
  task.needs.set(target, reference);
  warn(reference, `"${task.key}" depends on subtask ${id}, so it waits for all of "${target.key}".`);
}

/** Whether `task` already waits for `target`, directly or not. A done task in between does not pass the wait on. */
function waitsFor(task: DraftTask, target: DraftTask, countSteps: StepCounter): boolean {
  const reached = new Set([task]);
  for (const next of reached) {
    if (next === target) return true;
    if (next.done && !task.done && !target.done) continue;
    countSteps(task.place, next.needs.size);
    for (const other of next.needs.keys()) reached.add(other);
  }
  return false;
}
