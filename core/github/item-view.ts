/** Writes inbox items, the outcomes of tasks and agents' reviews as GitHub comments. */
import type { Message, MessageTopic } from "../contracts/inbox.ts";
import type { Proposal } from "../contracts/planning.ts";
import type { SubmittedReview } from "../contracts/review.ts";
import type { Progress } from "../engine/merging/pull-request.ts";
import type { Plan } from "../plan/schema.ts";
import { head, listOf } from "../text.ts";
import { shortNameOf } from "./commands.ts";
import { literal, sanitize, sanitizedQuote } from "./markdown.ts";
import { checklist, mermaidGraph } from "./plan-view.ts";
import { openIn, paragraphs } from "./progress-view.ts";

type Item = Pick<Message, "id" | "topic" | "title" | "body" | "options" | "freeText">;

const MAX_ITEM_CHARS = 6000;
const MAX_DETAIL_CHARS = 15_000;

/** The topics that can be answered on GitHub. Items about money, keys or settings are only announced there. */
const ANSWERABLE: readonly MessageTopic[] = [
  "question",
  "proposal",
  "approval",
  "task_failed",
  "task_blocked",
  "task_cancelled",
  "planner_failed",
];
export const isAnswerable = ({ topic }: Item) => ANSWERABLE.includes(topic);

export function itemComment(item: Item, url: string | undefined): string {
  if (!isAnswerable(item)) {
    const retry = item.options.includes("retry") ? " Once the cause is mended, `/cw retry` goes on." : "";
    return paragraphs(`**${literal(item.title)}**`, `The details are in Coxswain's inbox.${retry}`, openIn(url));
  }
  const isQuestion = item.topic === "question";
  const title = isQuestion ? `${item.title.split(" ", 1)[0]} asks` : item.title;
  const answer = `/cw answer ${shortNameOf(item)}`;
  const options = item.options.map((option) => `- ${isQuestion ? literal(option) : `\`${answer} ${option}\``}`);
  return paragraphs(
    `**${literal(title)}**`,
    sanitizedQuote(item.body, MAX_ITEM_CHARS),
    options.join("\n"),
    item.freeText && `\`${answer} <your words>\`: ${item.freeText}`,
  );
}

/** Shows the tasks' descriptions, since those are what the reader approves, and says so if any is cut short. */
function taskDetails(changes: Proposal["changes"]): string | false {
  const tasks = changes.flatMap((change) => (change.entity === "task" && change.after) || []);
  const described = tasks.map(({ name, description, command }) =>
    paragraphs(`#### ${head(name, 200)}`, description, command && `Runs: ${command}`),
  );
  const text = sanitizedQuote(described.join("\n\n"), MAX_DETAIL_CHARS);
  const content = paragraphs(text, text.endsWith("…") && "That was cut short. The whole proposal is in Coxswain.");
  return tasks.length > 0 && `<details><summary>What each task is told</summary>\n\n${content}\n\n</details>`;
}

/** `plan` is the plan as it would be with the proposal accepted. */
export function proposalComment(item: Item, proposal: Proposal, plan: Plan, url: string | undefined): string {
  const phases = plan.phases.map((phase) => ({
    ...phase,
    tasks: phase.tasks.map((task) => ({ ...task, status: task.done ? ("completed" as const) : undefined })),
  }));
  const removed = proposal.changes.flatMap((change) => (change.entity === "task" && !change.after ? change.key : []));
  const answer = `/cw answer ${shortNameOf(item)}`;
  return paragraphs(
    "**A plan awaits approval**",
    sanitizedQuote(proposal.summary, MAX_ITEM_CHARS),
    checklist(phases, phases.flatMap((phase) => phase.tasks).length),
    removed.length > 0 && `Removes: ${literal(listOf(removed), 1000)}`,
    mermaidGraph(phases),
    taskDetails(proposal.changes),
    `\`/cw approve\` accepts it and starts the work. \`${answer} <what to change>\` asks for a revision, and \`${answer} reject\` drops it.`,
    openIn(url),
  );
}

/** Reports how a task that was requested on GitHub ended. The task is undefined if a person has removed it. */
export function outcomeComment(
  task: Progress["named"][number] | undefined,
  how: { verified: boolean; brief: boolean },
) {
  if (task?.status !== "completed") return "The task for this was dropped in Coxswain, and nothing was pushed.";
  if (!task.commitSha)
    return paragraphs("Done, with nothing to push.", !how.brief && sanitizedQuote(task.summary ?? "", MAX_ITEM_CHARS));
  if (how.brief) return `Addressed in ${task.commitSha}.`;
  const checked = how.verified ? "The verify command passed." : "It is unverified: the project has no verify command.";
  return paragraphs(`Pushed ${task.commitSha}. ${checked}`, sanitizedQuote(task.summary ?? "", MAX_ITEM_CHARS));
}

export const reviewComments = ({ comments }: SubmittedReview) =>
  comments.map(({ path, line, side, body }) => ({
    path,
    line,
    side: side === "old" ? "LEFT" : "RIGHT",
    body: sanitize(body, MAX_ITEM_CHARS),
  }));

/** The body of a review. Unless `anchored`, it also holds the line comments, which could not be put on their lines. */
export function reviewSummary(
  { summary, comments }: SubmittedReview,
  { sha, anchored }: { sha: string; anchored: boolean },
) {
  const loose = anchored ? [] : comments;
  return paragraphs(
    `An agent's review of ${sha}. It read the code and ran nothing.`,
    sanitizedQuote(summary, MAX_DETAIL_CHARS),
    ...loose.map(({ path, line, body }) => `**${literal(path)}, line ${line}**\n\n${sanitizedQuote(body, 700)}`),
  );
}
