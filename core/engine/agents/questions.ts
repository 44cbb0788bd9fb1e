import { APPROVE, DENY } from "../../profiles.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { firstLine } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { agentRef } from "./agents.ts";

/** Marks the agent as waiting, and returns the inbox item for its question. The caller gives the item a subject. */
export function askQuestion(
  d: Decision,
  agent: AgentRow,
  { question, options }: { question: string; options: string[] },
) {
  d.agents.update(agent, { status: "waiting_for_input" });
  d.emit("agent:waiting", agentRef(agent));
  const title = `${agent.name} asks: ${firstLine(question.trim())}`;
  return {
    type: "question",
    topic: "question",
    title,
    body: question,
    options,
    freeText: "Answers the question.",
  } as const;
}

/** Asks whether the agent may run a command. The command is fenced, so that Markdown shows every character of it. */
export function askPermission(d: Decision, agent: AgentRow, command: string) {
  const longestRun = (command.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2);
  const fence = "`".repeat(longestRun + 1);
  const [opening, ...rest] = command.trim().split("\n");
  return {
    ...askQuestion(d, agent, { question: `${fence}sh\n${command}\n${fence}`, options: [APPROVE, DENY] }),
    topic: "command",
    title: `${agent.name} wants to run: ${opening}${rest.length > 0 ? " …" : ""}`,
    freeText: "Denies the command, and tells the agent why.",
  } as const;
}
