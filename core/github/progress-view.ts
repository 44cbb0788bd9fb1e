/** An initiative's progress as a pull request's body, a status comment and a check run. */

import type { Progress } from "../engine/merging/pull-request.ts";
import { instructionsWarning } from "../instructions.ts";
import { isUnderWay, needsPerson } from "../task-statuses.ts";
import { formatUsd, head, plural } from "../text.ts";
import { literal, sanitizedQuote, unquote } from "./markdown.ts";
import { checklist, mermaidGraph, type ViewedPhase } from "./plan-view.ts";
import { escapeReferences } from "./references.ts";

/** A little under GitHub's limit on a body or a comment, which leaves room for our hidden marker. */
export const MAX_BODY_CHARS = 65_000;
const MAX_TITLE_CHARS = 240;
const MAX_GOAL_CHARS = 4000;
const START = "<!-- coxswain:start -->";
const END = "<!-- coxswain:end -->";

export const paragraphs = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join("\n\n");

export const openIn = (url: string | undefined) => url && `[Open in Coxswain](${url})`;

function viewedPhases({ phases, tasks }: Progress): ViewedPhase[] {
  return phases.map((phase) => ({ ...phase, tasks: tasks.filter((task) => task.phaseId === phase.id) }));
}

function spend({ initiative: { spentUsd, budgetUsd } }: Progress): string {
  return `Spent ${formatUsd(spentUsd)}${budgetUsd === null ? "" : ` of a budget of ${formatUsd(budgetUsd)}`}.`;
}

/** The inbox items to show on GitHub. The `review` item is left out, because the pull request itself asks for that. */
export const itemsForPeople = ({ items }: Progress) =>
  items.filter(({ topic }) => topic !== "review" && topic !== "notice");

/** A budget cannot be raised from GitHub, since write access to a repository is no right to spend a team's money. */
export function whereToRaiseBudget({ initiative: { modelHold } }: Progress): string | undefined {
  if (modelHold?.reason === "budget")
    return "A member of the workspace can raise the budget in Coxswain's inbox. It cannot be raised from GitHub.";
  if (modelHold?.reason === "workspace_budget")
    return "An owner of the workspace can raise the monthly budget in Coxswain's settings. It cannot be raised from GitHub.";
  return undefined;
}

function headline(progress: Progress): string {
  const { status, mode, paused, taskCount, finishedTaskCount, pullRequest } = progress.initiative;
  const count = taskCount === 0 ? "" : `: ${finishedTaskCount} of ${plural(taskCount, "task")} finished`;
  if (pullRequest?.state === "merged") return `Merged${count}`;
  if (status !== "active") return `${status === "archived" ? "Archived" : "Completed"}${count}`;
  if (paused) return `Paused${pullRequest?.state === "closed" ? ", as the pull request is closed" : ""}${count}`;
  if (itemsForPeople(progress).length > 0) return `Waiting for a person${count}`;
  if (progress.review) return "Reviewing";
  if (mode === "planning") return progress.runningAgents > 0 ? "Planning" : `Not started${count}`;
  return `${mode === "review" ? "Ready for review" : "Building"}${count}`;
}

export const pullTitle = ({ initiative }: Progress) => head(escapeReferences(initiative.name), MAX_TITLE_CHARS);

export function pullSection(progress: Progress, { issueNumber, url }: { issueNumber: number | null; url?: string }) {
  const { goal, taskCount } = progress.initiative;
  const phases = viewedPhases(progress);
  const warning = instructionsWarning(progress.changedInstructions);
  return paragraphs(
    issueNumber !== null && `Closes #${issueNumber}`,
    goal.trim() !== "" && `## Goal\n\n${sanitizedQuote(unquote(goal), MAX_GOAL_CHARS)}`,
    warning && `**Take care.** ${literal(warning, 2000)}`,
    `## Plan\n\n${checklist(phases, taskCount)}`,
    mermaidGraph(phases),
    [spend(progress), openIn(url)].filter(Boolean).join(" "),
  );
}

/** Replaces our part of a body and keeps what people wrote around it. If both do not fit, the body is unchanged. */
export function withSection(body: string | null, section: string): string {
  const text = body ?? "";
  const start = text.indexOf(START);
  const end = text.indexOf(END, start);
  const [before, after] =
    start >= 0 && end >= 0 ? [text.slice(0, start), text.slice(end + END.length)] : [text && `${text}\n\n`, ""];
  const whole = `${before}${START}\n\n${section}\n\n${END}${after}`;
  return whole.length <= MAX_BODY_CHARS ? whole : text;
}

export function statusText(progress: Progress, url: string | undefined): string {
  const running = progress.tasks.filter(({ status }) => isUnderWay({ status }) && !needsPerson(status));
  const bullets = (heading: string, lines: string[]) =>
    lines.length > 0 &&
    `${heading}\n${lines
      .slice(0, 20)
      .map((line) => `- ${literal(line)}`)
      .join("\n")}`;
  const { status, pullRequest } = progress.initiative;
  return paragraphs(
    `**${headline(progress)}.** ${spend(progress)}`,
    status === "active" &&
      bullets(
        "Under way:",
        running.map(({ name }) => name),
      ),
    status === "active" &&
      bullets(
        "Needs a person:",
        itemsForPeople(progress).map(({ title }) => title),
      ),
    whereToRaiseBudget(progress),
    [pullRequest && `Pull request #${pullRequest.number}`, openIn(url)].filter(Boolean).join(" · "),
  );
}

export type CheckState = {
  /** Left out while the check is in progress. GitHub cannot take a completed run back to that. */
  conclusion?: "success" | "neutral" | "cancelled";
  output: { title: string; summary: string };
};

/** Success is claimed only for the very commit on which the verify command passed. */
export function checkState(progress: Progress, headSha: string): CheckState {
  const { status, mode, verified, taskCount, pullRequest } = progress.initiative;
  const state = (conclusion: CheckState["conclusion"], note: string) => {
    const summary = paragraphs(note, checklist(viewedPhases(progress), taskCount), spend(progress));
    return { conclusion, output: { title: headline(progress), summary } };
  };
  if (mode !== "review") {
    const goesOn = status === "active" && pullRequest?.state !== "closed";
    return goesOn ? state(undefined, "") : state("cancelled", "Work stopped before the plan was finished.");
  }
  if (headSha !== progress.initiative.headSha) return state("neutral", "Coxswain did not make or verify this commit.");
  return verified
    ? state("success", "The project's verify command passed on this commit.")
    : state("neutral", "No verify command has passed on this commit.");
}
