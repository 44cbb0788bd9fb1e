import { z } from "zod";
import type { ToolCall, ToolReply } from "../../contracts/runner.ts";
import { AppError, validationError } from "../../errors.ts";
import { inputsOf, turnsLeft } from "../agents/agents.ts";
import { conversationOf } from "../agents/checkpoints.ts";
import { profileChoices } from "../agents/profiles.ts";
import { needsApproval } from "../gates/approval.ts";
import type { Decision } from "../kernel/decision.ts";
import { taskOf } from "../kernel/queries.ts";
import { roleOf } from "../roles/index.ts";
import { requireLeasedRun } from "../scheduling/leases.ts";
import type { RunKind } from "./run-kind.ts";

export const agentRun: RunKind = {
  job(d, run) {
    const agent = d.agents.require(run.agentId ?? "");
    const execution = d.executions.get(run.taskId);
    const role = roleOf(agent);
    const inputs = inputsOf(d, agent.id);
    // An agent without a task hands all its work in through a tool, so the API is asked to enforce the schemas.
    const strict = !execution;
    return {
      kind: "agent",
      agent: { id: agent.id, name: agent.name },
      brief: role.brief(d, agent),
      pages: d.pages.select(["id", "title"], {}, { orderBy: ["position", "id"] }),
      modelId: agent.model,
      harness: agent.harness,
      beganWithProfileId: agent.profileId,
      maxTurns: Math.max(1, turnsLeft(d, agent)),
      tools: role
        .tools(d, agent)
        .map(({ name, description, inputSchema }) => ({ name, description, inputSchema, strict })),
      conversation: conversationOf(d, agent),
      inputs,
      work: execution?.work ?? null,
      mergesBase: execution && taskOf(d, execution).mergesBase,
      rebase: inputs.some((input) => input.kind === "feedback"),
      startSha: execution?.startSha ?? undefined,
      verifyResult: execution !== undefined && needsApproval(d, execution),
    };
  },
  end(d, run, _lease, outcome) {
    const agent = d.agents.require(run.agentId ?? "");
    roleOf(agent).endRun(d, agent, outcome);
  },
};

/** Tells the Worker where to look for the profile of a run's agent. Returns null for a run without an agent. */
export function describeRunAgent(d: Decision, { runId }: { runId: string }) {
  const agent = d.agents.get(requireLeasedRun(d, runId).run.agentId);
  return agent
    ? { readsUntrustedCode: roleOf(agent).readsUntrustedCode ?? false, choices: profileChoices(d, agent) }
    : null;
}

export function callTool(d: Decision, { runId, callId, name, input }: ToolCall & { runId: string }): ToolReply {
  const agent = d.agents.get(requireLeasedRun(d, runId).run.agentId);
  const called =
    agent &&
    roleOf(agent)
      .tools(d, agent)
      .find((candidate) => candidate.name === name);
  if (!agent || !called) return { content: `There is no tool "${name}".`, isError: true };
  const id = `${agent.id}:${callId}`;
  const earlier = d.store.toolReply.get(id);
  if (earlier) return earlier.reply;
  try {
    const reply = { content: called.run(d, agent, input), isError: false };
    if (called.writes) d.store.toolReply.put({ id, reply });
    return reply;
  } catch (error) {
    const refusal = error instanceof z.ZodError ? validationError(error) : error;
    if (!(refusal instanceof AppError)) throw error;
    return { content: refusal.message, isError: true };
  }
}
