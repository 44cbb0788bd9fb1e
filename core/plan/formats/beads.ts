import { familyOf, type Issue, type Link, PARENT, readIssues } from "./beads-issues.ts";
import { checkCounts, type Draft, type DraftPhase, type DraftTask, paragraphs } from "./draft.ts";
import { type StepCounter, stepCounter } from "./order.ts";
import { describeRecord, holdIfSetAside, priorityOf } from "./record.ts";
import type { Place, Warn } from "./source.ts";
import { type Tree, textOf } from "./tree.ts";

/** An ordering between groups of issues, which becomes a dependency between phases instead of between tasks. */
type Wait = { waiters: Issue[]; blockers: Issue[]; place: Place };

const ORDERING = new Set(["blocks", "conditional-blocks", "waits-for"]);

export function readBeads(place: Place, records: Tree[], warn: Warn): Draft {
  const issues = readIssues(records, warn);
  const work = issues.filter((issue) => !issue.isEpic);
  const recordsOf = (some: Issue[]) => some.map((issue) => issue.record);
  checkCounts(recordsOf(issues.filter((issue) => issue.isEpic)), recordsOf(work));
  const tasks = new Map(work.map((issue) => [issue, toTask(issue, warn)]));
  const countSteps = stepCounter();
  const waits = issues.flatMap((issue) => [
    ...issue.links.flatMap((link) => readLink(issue, link, tasks, countSteps, warn)),
    ...waitForChildren(issue, countSteps),
  ]);
  const { phases, phaseOf } = toPhases(issues, tasks, waits);
  for (const { waiters, blockers, place: origin } of waits) {
    const [later = [], earlier = []] = [waiters, blockers].map((side) => [...new Set(side.map(phaseOf))]);
    countSteps(origin, later.length * earlier.length);
    for (const phase of later) for (const other of earlier) phase.needs.set(other, origin);
  }
  return { place, phases };
}

function describe(issue: Issue): string {
  const links = issue.links.map(({ type, id }) => `- ${type === "blocks" ? "blocked by" : type}: ${id}`);
  const omitted = [
    "id",
    "title",
    "dependencies",
    "parent",
    "priority",
    "dependencycount",
    "dependentcount",
    "commentcount",
  ];
  return paragraphs(describeRecord(issue.record, omitted), links.join("\n"));
}

function toTask(issue: Issue, warn: Warn): DraftTask {
  const { id: key, record, closed: done } = issue;
  const [name, description, priority] = [textOf(record, "title"), describe(issue), priorityOf(record)];
  const task: DraftTask = { place: record, key, name, description, needs: new Map(), priority, done };
  holdIfSetAside(task, record, warn);
  return task;
}

/** In Beads, what blocks a parent blocks its children, and an epic ends with its children. */
function readLink(
  issue: Issue,
  { type, target }: Link,
  tasks: Map<Issue, DraftTask>,
  countSteps: StepCounter,
  warn: Warn,
): Wait[] {
  if (!target || type === PARENT) return [];
  const { record: place } = issue;
  const skip = (reason: string) => {
    warn(place, `The ${type} link from "${issue.id}" to "${target.id}" is kept only as text: ${reason}.`);
    return [];
  };
  if (!ORDERING.has(type)) return skip("it sets no order");
  const [task, blocker] = [tasks.get(issue), tasks.get(target)];
  const [family, targetFamily] = [familyOf(issue), familyOf(target)];
  countSteps(place, family.size + targetFamily.size);
  if (task && type === "conditional-blocks" && !task.done) {
    task.approval = true;
    warn(place, `"${issue.id}" should run only if "${target.id}" fails. It runs after it and needs approval.`);
  }
  if (task && blocker && type === "blocks") {
    task.needs.set(blocker, place);
    const heirs = [...family].filter((member) => member !== issue && !member.closed);
    return heirs.length === 0 || target.closed || family.has(target)
      ? []
      : [{ waiters: heirs, blockers: [target], place }];
  }
  if (targetFamily.has(issue)) return skip("an issue cannot wait for itself or for what it is part of");
  if (family.has(target)) return [];
  if (task?.done) return skip(`"${issue.id}" is closed already`);
  if (target.closed && (task || blocker)) return skip(`"${target.id}" is closed already`);
  if (target.isEpic && !target.closed && target.children.length === 0) {
    warn(place, `"${issue.id}" waits for the epic "${target.id}", which has no tasks to wait for.`);
  }
  return [{ waiters: [...family], blockers: [...targetFamily], place }];
}

/** Makes a task wait for its children, unless they depend on it. */
function waitForChildren(issue: Issue, countSteps: StepCounter): Wait[] {
  if (issue.isEpic || issue.closed) return [];
  const family = [...familyOf(issue)];
  countSteps(
    issue.record,
    family.reduce((sum, member) => sum + 1 + member.links.length, 0),
  );
  const blockers = family.filter((member) => member !== issue && !member.closed);
  const comesFirst = blockers.some(({ links }) =>
    links.some((link) => link.target === issue && ORDERING.has(link.type)),
  );
  return blockers.length === 0 || comesFirst ? [] : [{ waiters: [issue], blockers, place: issue.record }];
}

/** Tasks share a phase if they have the same epic and are on the same side of the same waits. */
function toPhases(issues: Issue[], tasks: Map<Issue, DraftTask>, waits: Wait[]) {
  const roles = new Map<Issue, string>();
  for (const [index, side] of waits.flatMap(({ waiters, blockers }) => [waiters, blockers]).entries()) {
    for (const issue of side) roles.set(issue, `${roles.get(issue) ?? ""}${index},`);
  }
  const epics = epicsOf(issues);
  const groups = new Map<string, DraftPhase>();
  const placed = new Map<Issue, DraftPhase>();
  const phaseOf = (issue: Issue): DraftPhase => {
    const known = placed.get(issue);
    if (known) return known;
    const epic = epics.get(issue);
    const role = roles.get(issue) ?? "";
    const group = `${role} ${epic?.id ?? ""}`;
    const phase = groups.get(group) ?? newPhase(issue, epic, role !== ((epic && roles.get(epic)) ?? ""));
    groups.set(group, phase);
    placed.set(issue, phase);
    return phase;
  };
  for (const issue of issues) {
    const [phase, task] = [phaseOf(issue), tasks.get(issue)];
    if (task) phase.tasks.push(task);
  }
  return { phases: [...groups.values()], phaseOf };
}

/** Each issue's nearest epic, itself included. */
function epicsOf(issues: Issue[]): Map<Issue, Issue | undefined> {
  const epics = new Map<Issue, Issue | undefined>();
  for (const root of issues.filter((issue) => !issue.parent)) {
    for (const issue of familyOf(root))
      epics.set(issue, issue.isEpic ? issue : issue.parent && epics.get(issue.parent));
  }
  return epics;
}

function newPhase(first: Issue, epic: Issue | undefined, isSplit: boolean): DraftPhase {
  const key = epic?.id ?? "issues";
  const name = epic ? textOf(epic.record, "title") || key : "Issues";
  const empty = { place: first.record, needs: new Map(), tasks: [] };
  if (!isSplit) return { ...empty, key, name, description: epic ? describe(epic) : "" };
  const description = epic ? `Part of the epic ${epic.id}.` : "";
  return {
    ...empty,
    key: `${key}/${first.id}`,
    name: `${name}: ${textOf(first.record, "title") || first.id}`,
    description,
  };
}
