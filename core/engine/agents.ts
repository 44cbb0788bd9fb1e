import type { AgentInput } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import { APPROVE, DENY } from "../profiles.ts";
import type { AgentRow, TaskRow } from "../tables/replicated.ts";
import { firstLine } from "../text.ts";
import type { Decision } from "./decision.ts";
import { liveRuns } from "./lookups.ts";

const colours =
  "amber azure blue bronze coral cyan gold green grey indigo ivory jade lilac lime olive pearl plum red rose ruby sage silver teal violet".split(
    " ",
  );
const animals =
  "badger bear crane deer dove eagle finch fox gull hare hawk heron ibis lark lynx moth otter owl puffin raven seal swan tern wren".split(
    " ",
  );

/** Taken from the id's random end, so that naming needs no source of chance of its own. */
function nameFor(id: string): string {
  const hash = [...id.slice(-12)].reduce((sum, char) => (sum * 131 + char.charCodeAt(0)) % 1_000_000_007, 0);
  const animal = animals[Math.floor(hash / colours.length) % animals.length];
  return `${colours[hash % colours.length]}-${animal}-${(Math.floor(hash / 1000) % 99) + 1}`;
}

export const agentRef = (agent: AgentRow) => ({ agentId: agent.id, name: agent.name, taskId: agent.taskId });

/** A worker for the task, or a planner when there is none, unless `role` says otherwise. */
export function createAgent(d: Decision, task: TaskRow | null, role?: AgentRow["role"]): AgentRow {
  const id = d.newId();
  const agent = d.agents.insert({
    id,
    taskId: task?.id ?? null,
    taskKey: task?.key ?? null,
    name: nameFor(id),
    role: role ?? (task ? "worker" : "planner"),
    status: "running",
    model: d.initiative.model ?? d.settings.defaultModel,
    harness: "builtin",
    metered: true,
    profileId: null,
    chosenProfileId: null,
    maxTurns: null,
    parentId: null,
    rootId: null,
    forkedAtTurn: null,
    turns: 0,
    turnsAtLastInput: 0,
    usage: { inputTokens: 0, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 },
    spentUsd: 0,
    result: null,
  });
  d.emit("agent:spawned", agentRef(agent));
  return agent;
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

/** The inbox item for an `ask_user` call, without its subject. */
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

/** The same for a shell command. It is fenced, so that Markdown shows every character of it. */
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

export const noAccountError = (need: string) =>
  invalid(
    `${need}, but the workspace has no account. Add one with \`cw account add\`, or set ANTHROPIC_API_KEY for \`cw serve\`.`,
  );
