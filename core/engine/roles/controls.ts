/** What a person can do to an agent of any role. */
import { invalid } from "../../errors.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { giveInput } from "../agents/agents.ts";
import { checkpointsOf, endsOfTurns } from "../agents/checkpoints.ts";
import type { Decision } from "../kernel/decision.ts";
import { requireActive } from "../kernel/queries.ts";
import { roleOf } from "./index.ts";

export function stopAgent(d: Decision, { id }: { id: string }): AgentRow {
  const agent = d.agents.require(id);
  roleOf(agent).stop(d, agent, `The agent ${agent.name} was stopped by a person.`);
  return agent;
}

export function resumeAgent(d: Decision, { id, prompt }: { id: string; prompt?: string }): AgentRow {
  requireActive(d);
  const agent = d.agents.require(id);
  if (agent.status === "running") throw invalid(`The agent ${agent.name} is running. Send it a message instead.`);
  roleOf(agent).resume(d, agent, prompt);
  return agent;
}

export function messageAgent(d: Decision, { id, text }: { id: string; text: string }): AgentRow {
  const agent = d.agents.require(id);
  if (!roleOf(agent).willRun(d, agent))
    throw invalid(`The agent ${agent.name} is ${agent.status}, so it would not read that. Resume it with a prompt.`);
  giveInput(d, id, "message", text);
  return agent;
}

/** Makes a new agent that has its parent's conversation and files up to a turn, and goes its own way from there. */
export function forkAgent(d: Decision, { id, turn, prompt }: { id: string; turn?: number; prompt: string }): AgentRow {
  requireActive(d);
  const parent = d.agents.require(id);
  const role = roleOf(parent);
  if (!role.fork) throw invalid(`A ${parent.role} cannot be forked. Start another one.`);
  const checkpoints = checkpointsOf(d, id);
  const turns = endsOfTurns(checkpoints);
  const point = turn === undefined ? turns.at(-1) : turns.find((end) => end.turn === turn);
  if (!point) {
    const known =
      turns.length > 0
        ? `Its turns run from ${turns[0]?.turn} to ${turns.at(-1)?.turn}.`
        : "It has yet to finish a turn.";
    throw invalid(
      `The agent ${parent.name} has no checkpoint${turn === undefined ? "" : ` at turn ${turn}`}. ${known}`,
    );
  }
  if (point.work?.removed) {
    const next = turns.find((end) => end.turn > point.turn && !end.work?.removed);
    throw invalid(
      `The files of ${parent.name} at turn ${point.turn} were removed to save space, since later turns replaced most of them.` +
        (next ? ` You can fork from turn ${next.turn}.` : ""),
    );
  }
  const fork = role.fork(d, parent, point, prompt);
  const { model, harness, metered, profileId } = parent;
  const settings = { model, harness, metered, profileId, chosenProfileId: parent.chosenProfileId ?? profileId };
  const lineage = { parentId: id, rootId: parent.rootId ?? id, forkedAtTurn: point.turn, turns: point.turn };
  d.agents.update(fork, { ...settings, ...lineage });
  for (const checkpoint of checkpoints.filter(({ position }) => position <= point.position))
    d.store.checkpoint.put({ ...checkpoint, id: d.newId(), agentId: fork.id, outputSeq: 0 });
  giveInput(d, fork.id, "message", prompt);
  return fork;
}
