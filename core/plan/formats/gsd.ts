import { checkCounts, type Draft, type DraftPhase, type DraftTask, paragraphs, placesOf } from "./draft.ts";
import { type GsdPlan, plainNumber, type Reference, readGsdPlan, stemOf } from "./gsd-plan.ts";
import { type Roadmap, readRoadmap } from "./gsd-roadmap.ts";
import { joinLines } from "./markdown.ts";
import { inDependencyOrder, runInSequence, runInStages, type StepCounter, stepCounter } from "./order.ts";
import type { Source, Warn } from "./source.ts";

type GsdFiles = { plans: [Source, ...Source[]]; summaries: Source[]; roadmap?: Source };

/** `scope` is empty for the current milestone, `quick` for quick tasks, or an archived milestone's version. */
type Group = { scope: string; number: string; plans: GsdPlan[]; phase: DraftPhase };

const QUICK = "quick";
const byNumber = new Intl.Collator("en", { numeric: true }).compare;

const folderOf = (path: string) => path.slice(0, path.lastIndexOf("/") + 1);
const planPath = (path: string) => (folderOf(path) + stemOf(path)).toLowerCase();
const scopeOf = (path: string) =>
  /(?:^|\/)quick\//i.test(path) ? QUICK : (/(?:^|\/)(v\d[^/]{0,40})-phases\//i.exec(path)?.[1] ?? "");

export function readGsd(files: GsdFiles, warn: Warn): Draft {
  const plans = files.plans.map((source) => readGsdPlan(source, warn));
  const roadmap = readRoadmap(files.roadmap, warn);
  const groups = toGroups(plans);
  checkCounts(placesOf(groups.map(({ phase }) => phase)), placesOf(plans.map(({ task }) => task)));
  markDone(plans, files.summaries, roadmap, warn);
  const described = applyRoadmap(groups, roadmap, warn);
  const phases = inDependencyOrder(
    groups.map(({ phase }) => phase),
    warn,
  );
  runInSequence(phases);
  linkPlans(groups, phases, warn);
  const countSteps = stepCounter();
  for (const group of groups) orderPlans(group.plans, countSteps, warn);
  const goal = joinLines(roadmap.lines.filter((line) => !described.has(line) && line.heading?.level !== 1));
  return { place: { file: (files.roadmap ?? files.plans[0]).file, line: 1 }, name: roadmap.title, goal, phases };
}

/** In the order of running: archived milestones, the current one by number, then quick tasks. */
function toGroups(plans: GsdPlan[]): Group[] {
  const groups = new Map<string, Group>();
  const sorted = plans.toSorted(
    (a, b) => byNumber(a.task.key, b.task.key) || byNumber(a.task.place.file, b.task.place.file),
  );
  for (const plan of sorted) {
    const { task } = plan;
    const scope = scopeOf(task.place.file);
    const number = scope === QUICK ? "" : plainNumber(plan.phase);
    const key = [scope, number && `phase-${number}`].filter(Boolean).join("/") || "plans";
    const folder = scope === QUICK ? "Quick tasks" : (task.place.file.split("/").at(-2) ?? "");
    const name = folder.replace(/^phases$/i, "") || (number ? `Phase ${number}` : "Plans");
    const phase = { place: task.place, key, name, description: "", needs: new Map(), tasks: [] };
    const group: Group = groups.get(key) ?? { scope, number, plans: [], phase };
    groups.set(key, group);
    if (scope) task.key = `${scope}/${task.key}`;
    group.plans.push(plan);
    group.phase.tasks.push(task);
  }
  const rank = ({ scope, number }: Group) => (scope === QUICK ? 3 : scope ? 0 : number ? 1 : 2);
  return [...groups.values()].sort(
    (a, b) => rank(a) - rank(b) || byNumber(a.scope, b.scope) || byNumber(a.number, b.number),
  );
}

function markDone(plans: GsdPlan[], summaries: Source[], roadmap: Roadmap, warn: Warn): void {
  const byPath = new Map(plans.map(({ task }) => [planPath(task.place.file), task]));
  const byFolder = Map.groupBy(byPath.values(), (task) => folderOf(task.place.file));
  for (const { file, text } of summaries) {
    const neighbours = byFolder.get(folderOf(file));
    const task = byPath.get(planPath(file)) ?? (neighbours?.length === 1 && !stemOf(file) ? neighbours[0] : undefined);
    if (task) Object.assign(task, { done: true, description: paragraphs(task.description, text.trim()) });
    else warn({ file, line: 1 }, "This summary has no plan of the same name beside it, and is left out.");
  }
  for (const { task } of plans.filter((plan) => !plan.task.done)) {
    const tick = roadmap.tickedPlans.get(plainNumber(task.key));
    if (tick) warn(tick, `${task.key} is ticked here but has no summary, so it is not done and will run.`);
    if (["", QUICK].includes(scopeOf(task.place.file))) continue;
    task.done = true;
    warn(task.place, `${task.key} has no summary, but its milestone is archived, so it counts as done.`);
  }
}

/** Names the phases and adds their stated dependencies. Returns the lines that became descriptions. */
function applyRoadmap(groups: Group[], roadmap: Roadmap, warn: Warn): Set<unknown> {
  const phases = new Map(groups.map(({ number, phase }) => [number, phase]));
  const described = [...roadmap.phases].flatMap(([number, entry]) => {
    const phase = phases.get(number);
    if (!phase) {
      warn(entry.place, `Phase ${number} has no plan files, so it has no tasks. Its text is kept in the goal.`);
      return [];
    }
    phase.name = entry.name.trim() || phase.name;
    phase.description = joinLines(entry.lines.slice(1));
    for (const reference of entry.references) {
      const other = phases.get(plainNumber(reference.text));
      if (other) phase.needs.set(other, reference);
      else
        warn(
          reference,
          `Phase ${number} depends on phase ${reference.text}, which has no plan files. It follows the phase before it.`,
        );
    }
    return entry.lines;
  });
  return new Set(described);
}

/** A reference is a full id (`42-01`, `42-01-PLAN.md`, `42-sync-01`), a number within the phase, or a phase's folder. */
function linkPlans(groups: Group[], phases: DraftPhase[], warn: Warn): void {
  const position = new Map(phases.flatMap((phase, index) => phase.tasks.map((task) => [task, index] as const)));
  const ids = new Map<string, DraftTask>();
  for (const { scope, plans } of groups) {
    for (const { task, phase, number } of plans) {
      const folder = task.place.file.split("/").at(-2) ?? "";
      const short = /^\d+[a-z]?/i.exec(number)?.[0] ?? number;
      const names = [folder, `${folder}-${short}`, `${phase}-${short}`, `${phase}-${number}`, `${phase}.${short}`];
      for (const name of names) ids.set(`${scope} ${plainNumber(name)}`, task).set(`* ${plainNumber(name)}`, task);
    }
  }
  for (const { scope, plans } of groups) {
    const resolve = ({ text }: Reference, phase: string) => {
      const id = stemOf(text).replace(/^(?:plan|phase)[ -]?|-plan$/gi, "");
      const [local, full] = [plainNumber(`${phase}-${id}`), plainNumber(id)];
      return ids.get(`${scope} ${local}`) ?? ids.get(`${scope} ${full}`) ?? ids.get(`* ${full}`);
    };
    for (const { task, phase, references = [] } of plans) {
      for (const reference of references) {
        const other = resolve(reference, phase);
        if (other && (position.get(other) ?? 0) <= (position.get(task) ?? 0)) task.needs.set(other, reference);
        else
          warn(
            reference,
            `${task.key} depends on "${reference.text}", which is ${other ? "in a later phase" : "not among the plans"}. The dependency is left out.`,
          );
      }
    }
  }
}

/**
 * Waves run one after another. A plan that gives neither a wave nor dependencies runs alone, between the plans
 * numbered before and after it.
 */
function orderPlans(plans: GsdPlan[], countSteps: StepCounter, warn: Warn): void {
  const planOf = new Map(plans.map((plan) => [plan.task, plan]));
  const blocks: DraftTask[][] = [[]];
  for (const task of inDependencyOrder([...planOf.keys()], warn)) {
    const plan = planOf.get(task);
    if (plan?.wave === undefined && !plan?.references) blocks.push([task], []);
    else blocks.at(-1)?.push(task);
  }
  const stages = blocks.flatMap((block) => {
    const waves = new Map<DraftTask, number>();
    for (const task of block) {
      // A stated dependency outranks a wave that contradicts it.
      const own = planOf.get(task)?.wave ?? 1;
      waves.set(
        task,
        [...task.needs.keys()].reduce((wave, other) => Math.max(wave, waves.get(other) ?? 0), own),
      );
    }
    return [...Map.groupBy(block, (task) => waves.get(task) ?? 0)].sort(([a], [b]) => a - b).map(([, stage]) => stage);
  });
  runInStages(stages, countSteps);
}
