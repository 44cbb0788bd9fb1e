import type { Agent, AgentResult } from "../../core/contracts/agent.ts";
import { formatSpend } from "../../core/text.ts";
import { ago, shortId, status } from "../terminal/format.ts";
import { fields, paragraphs, section, table } from "../terminal/layout.ts";
import { colors, safeLine } from "../terminal/output.ts";
import { NOT_METERED } from "./profiles.ts";

const assignment = (agent: Agent) => agent.taskKey ?? `(${agent.role})`;

export const agentTable = table<Agent>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    status: (agent) => status(agent.status),
    task: assignment,
    turns: ({ turns }) => turns,
    spent: (agent) => (agent.metered ? formatSpend(agent) : "not metered"),
    updated: ({ updatedAt }) => ago(updatedAt),
  },
  "No agents.",
);

export const agentLine = (agent: Agent) => safeLine(`Agent ${agent.name}, on ${assignment(agent)}: ${agent.status}`);

export const resultDetails = ({ success, summary, filesChanged }: AgentResult) =>
  paragraphs(
    success ? colors.green("Succeeded.") : colors.red("Did not succeed."),
    section("Summary", summary),
    section("Files changed", filesChanged.join("\n")),
  );

export function agentDetails(agent: Agent): string {
  const { inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens } = agent.usage;
  const summary = fields({
    Agent: agent.name,
    Id: agent.id,
    Status: status(agent.status),
    Task: assignment(agent),
    Harness: agent.harness,
    Model: agent.model,
    Turns: agent.turns,
    Tokens: `${inputTokens} in, ${outputTokens} out, ${cacheReadTokens} read from cache, ${cacheWriteTokens} cached`,
    Spent: agent.metered ? formatSpend(agent) : NOT_METERED,
  });
  return paragraphs(summary, agent.result && resultDetails(agent.result));
}

export const plannerStarted = ({ name }: Agent) =>
  safeLine(`${name} is planning; its proposal will be in the inbox. Watch it with: cw agent logs -f ${name}`);
