/** An agent is one conversation with a model. It can last for many runs. */
import type { AgentInput } from "../../contracts/runner.ts";
import { nullsOf } from "../../tables/columns.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { agentTable } from "../../tables/replicated.ts";
import type { ExecutionRow } from "../../tables/tasks.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns } from "../kernel/queries.ts";

const BLANK_AGENT = nullsOf(agentTable);
const colours =
  "amber azure blue bronze coral cyan gold green grey indigo ivory jade lilac lime olive pearl plum red rose ruby sage silver teal violet".split(
    " ",
  );

const animals =
  "badger bear crane deer dove eagle finch fox gull hare hawk heron ibis lark lynx moth otter owl puffin raven seal swan tern wren".split(
    " ",
  );

/** The name is derived from the random end of the id, because a decision has no other source of chance. */
function nameFor(id: string): string {
  const hash = [...id.slice(-12)].reduce((sum, char) => (sum * 131 + char.charCodeAt(0)) % 1_000_000_007, 0);
  const animal = animals[Math.floor(hash / colours.length) % animals.length];
  return `${colours[hash % colours.length]}-${animal}-${(Math.floor(hash / 1000) % 99) + 1}`;
}

export const agentRef = (agent: AgentRow) => ({ agentId: agent.id, name: agent.name, taskId: agent.taskId });

export function createAgent(d: Decision, role: AgentRow["role"], execution?: ExecutionRow): AgentRow {
  const id = d.newId();
  const agent = d.agents.insert({
    ...BLANK_AGENT,
    id,
    taskId: execution?.id ?? null,
    taskKey: execution?.key ?? null,
    name: nameFor(id),
    role,
    status: "running",
    model: d.initiative.model ?? d.settings.defaultModel,
    harness: "builtin",
    metered: true,
    turns: 0,
    turnsAtLastInput: 0,
    usage: { inputTokens: 0, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 },
    spentUsd: 0,
    estimatedUsd: 0,
  });
  if (execution) d.executions.update(execution, { agentId: id });
  d.emit("agent:spawned", agentRef(agent));
  return agent;
}

/** Has an agent that exists already work on this execution from now on. */
export function attachAgent(d: Decision, agentId: string | null, execution: ExecutionRow): void {
  d.executions.update(execution, { agentId });
  const agent = d.agents.get(agentId);
  if (agent) d.agents.update(agent, { taskId: execution.id, taskKey: execution.key });
}

export function markAgentResumed(d: Decision, agent: AgentRow): void {
  d.agents.update(agent, { status: "running", result: null });
  d.emit("agent:resumed", agentRef(agent));
}

export function markAgentHalted(
  d: Decision,
  agentId: string | null,
  status: "stopped" | "crashed",
  reason: string,
): void {
  const agent = d.agents.get(agentId);
  if (!agent || (agent.status !== "running" && agent.status !== "waiting_for_input")) return;
  d.agents.update(agent, { status });
  d.emit(`agent:${status}`, { ...agentRef(agent), reason });
}

export function markAgentCompleted(d: Decision, agent: AgentRow, summary: string, filesChanged: string[]): void {
  d.agents.update(agent, { status: "completed", result: { success: true, summary, filesChanged } });
  d.emit("agent:completed", agentRef(agent));
}

export const runOfAgent = (d: Decision, agentId: string) => liveRuns(d).findLast((run) => run.agentId === agentId);

/** Queues text for the agent to read at its next turn. That also gives it a full allowance of turns again. */
export function giveInput(d: Decision, agentId: string, kind: AgentInput["kind"], text: string): void {
  d.store.agentInput.put({ id: d.newId(), agentId, kind, text });
  const agent = d.agents.require(agentId);
  d.agents.update(agent, { turnsAtLastInput: agent.turns });
  const run = runOfAgent(d, agentId);
  if (run) d.poke(run.id);
}

export function inputsOf(d: Decision, agentId: string | null): AgentInput[] {
  return agentId ? d.store.agentInput.select(["id", "kind", "text"], { agentId }, { orderBy: ["id"] }) : [];
}

export const turnsLeft = (d: Decision, agent: AgentRow) =>
  (agent.maxTurns ?? d.settings.maxTurns) - (agent.turns - agent.turnsAtLastInput);
