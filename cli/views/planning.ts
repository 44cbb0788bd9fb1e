import type { Change, Proposal } from "../../core/contracts/planning.ts";
import type { PlanWarning, ReadPlan } from "../../core/plan/schema.ts";
import { listOf, plural } from "../../core/text.ts";
import { shortId } from "../terminal/format.ts";
import { paragraphs, section, table } from "../terminal/layout.ts";
import { colors, indent, safeLine, safeText } from "../terminal/output.ts";

export const warningText = ({ file, line, message }: PlanWarning) => `${file}:${line}: ${message}`;

export function planSummary({ format, plan }: Omit<ReadPlan, "warnings">): string {
  const tasks = plan.phases.flatMap((phase) => phase.tasks);
  const done = tasks.filter((task) => task.done).length;
  const counts = `${plural(tasks.length, "task")}${done ? ` (${done} done)` : ""} in ${plural(plan.phases.length, "phase")}`;
  return format === "coxswain" ? counts : `${counts}, read as ${format}`;
}

const phaseTable = table<ReadPlan["plan"]["phases"][number]>(
  {
    phase: ({ key }) => key,
    name: ({ name }) => name,
    tasks: ({ tasks }) => tasks.length,
    "depends on": ({ dependsOn }) => listOf(dependsOn, 4),
  },
  "",
);

export const planDetails = (read: ReadPlan) =>
  paragraphs(
    `${safeLine(read.plan.name ?? "The plan")}: ${planSummary(read)}.`,
    phaseTable(read.plan.phases),
    section("Warnings", read.warnings.map(warningText).join("\n")),
  );

type Values = Record<string, unknown>;

/** The default values, which are not shown for a task that a proposal adds. */
const UNREMARKABLE: Values = { priority: "medium", category: "execute", approval: "false", done: "false" };
const IN_HEADING = ["key", "name", "title"];

const asText = (value: unknown) => (Array.isArray(value) ? value.join(", ") : String(value ?? ""));

function labelled(field: string, value: unknown): string {
  const text = safeText(asText(value)).trimEnd();
  return text.includes("\n") ? `${field}:\n${indent(text)}` : `${field}: ${text || "(none)"}`;
}

function addedFields(after: Values): string[] {
  return Object.entries(after)
    .filter(([field, value]) => !IN_HEADING.includes(field) && asText(value) && asText(value) !== UNREMARKABLE[field])
    .map(([field, value]) => labelled(field, value));
}

function changedFields(before: Values, after: Values): string[] {
  const marked = (mark: string, field: string, values: Values) => labelled(field, values[field]).replace(/^/gm, mark);
  return Object.keys({ ...before, ...after })
    .filter((field) => asText(before[field]) !== asText(after[field]))
    .flatMap((field) => [colors.red(marked("- ", field, before)), colors.green(marked("+ ", field, after))]);
}

function changeText({ entity, key, before, after }: Change, brief: boolean): string {
  const value = after ?? before;
  const heading = safeLine(`${entity}:${key}  ${value && ("title" in value ? value.title : value.name)}`);
  if (!after) return colors.red(`- ${heading}`);
  const details = brief ? [] : before ? changedFields(before, after) : addedFields(after);
  const first = before ? colors.yellow(`~ ${heading}`) : colors.green(`+ ${heading}`);
  return [first, ...details.map((text) => indent(text, "    "))].join("\n");
}

export const proposalLine = (proposal: Proposal) =>
  `Proposal ${shortId(proposal.id)} (${plural(proposal.changeCount, "change")}): ${proposal.status}`;

/** A proposal as changes to the current plan, each under the name that `accept --only` takes. */
export function proposalDetails(proposal: Proposal, { brief = false } = {}): string {
  return paragraphs(
    colors.bold(proposalLine(proposal)),
    safeText(proposal.summary).trim(),
    proposal.changes.map((change) => changeText(change, brief)).join("\n"),
    !brief && section("Warnings", proposal.warnings.map(warningText).join("\n")),
    proposal.stale && section("Stale", proposal.staleReasons.join("\n")),
  );
}
