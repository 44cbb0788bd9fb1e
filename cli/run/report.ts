import type { ApiClient } from "../../core/api/client.ts";
import type { Project } from "../../core/contracts/workspace.ts";
import { formatSpend, plural } from "../../core/text.ts";
import { countTasks } from "../find.ts";
import { doneOf, quoted, shortSha } from "../terminal/format.ts";
import { paragraphs } from "../terminal/layout.ts";
import { colors, indent, safeLine } from "../terminal/output.ts";
import { whyDetails } from "../views/initiatives.ts";
import { describeMessage } from "./inbox.ts";
import type { RunState } from "./state.ts";

const MAX_LISTED = 10;

export async function finishedReport(api: ApiClient, { initiative, messages }: RunState, project: Project) {
  const { id, branch, headSha, taskCount, spentUsd, estimatedUsd } = initiative;
  const cancelled = await countTasks(api, id, "cancelled");
  const tally = [
    `${plural(taskCount - cancelled, "task")} done`,
    cancelled > 0 && `${cancelled} cancelled`,
    spentUsd > 0 && `${formatSpend({ spentUsd, estimatedUsd })} spent`,
  ];
  const unread = messages
    .filter(({ topic }) => topic !== "review")
    .map(({ title }) => `In the inbox: ${safeLine(title)}`);
  const lines = [colors.bold(`${tally.filter(Boolean).join(", ")}.`), ...unread];
  if (!headSha) return [...lines, "No task changed a file, so there is no branch."].join("\n");

  const range = quoted(`${project.defaultBranch}..${branch}`);
  return [
    ...lines,
    initiative.verified
      ? colors.green(`The verify command passed on ${shortSha(headSha)}.`)
      : colors.yellow(`${shortSha(headSha)} is unverified: no verify command has run on it.`),
    safeLine(`See the work with: git ${project.path ? `-C ${quoted(project.path)} ` : ""}log --stat ${range}`),
    `Branch: ${colors.bold(safeLine(branch))}`,
  ].join("\n");
}

/** What waits, and why. */
export async function waitingReport(api: ApiClient, { initiative, messages }: RunState): Promise<string> {
  const { id, branch, headSha, taskCount } = initiative;
  const items = await Promise.all(messages.slice(0, MAX_LISTED).map((message) => describeMessage(api, message)));
  const { ready, queued, blocked } = await api.call("GET /initiatives/{id}/queue", { id });
  const entries = [...blocked, ...ready, ...queued];
  const more = (count: number, noun: string) =>
    count > MAX_LISTED && `And ${plural(count - MAX_LISTED, `more ${noun}`)}.`;
  const progress = taskCount > 0 ? ` ${doneOf(initiative)} tasks are done${headSha ? `, on ${branch}` : ""}.` : "";
  return paragraphs(
    colors.yellow(safeLine(`Nothing can move without a person.${progress}`)),
    ...items,
    more(messages.length, "item"),
    entries.length > 0 &&
      `${colors.bold("Waiting")}\n${indent(entries.slice(0, MAX_LISTED).map(whyDetails).join("\n"))}`,
    more(entries.length, "task"),
  );
}
