/** Checkpoints make a conversation a tree: a fork shares its parent's up to a turn, and goes its own way from there. */
import type { Turn } from "../contracts/forks.ts";
import { invalid } from "../errors.ts";
import type { CheckpointRow } from "../tables/initiative-object.ts";
import type { AgentRow } from "../tables/replicated.ts";
import { head } from "../text.ts";
import { createAgent, giveInput } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { addFollowUp } from "./follow-ups.ts";
import { requireActive } from "./lookups.ts";
import { assignmentOf, continuePlanner } from "./planner.ts";
import { addAttempts } from "./races.ts";

const checkpointsOf = (d: Decision, agentId: string) => d.store.checkpoint.find({ agentId }, { orderBy: ["position"] });

/** For each turn, the checkpoint at its end: before whatever the agent was told next, or its work was moved onto. */
function endsOfTurns(checkpoints: readonly CheckpointRow[]): CheckpointRow[] {
  return [...Map.groupBy(checkpoints, ({ turn }) => turn).values()].flatMap((ofTurn) => {
    const told = ofTurn.findIndex(({ tookInput }, index) => tookInput && index > 0);
    return (told < 0 ? ofTurn : ofTurn.slice(0, told)).at(-1) ?? [];
  });
}

export function listTurns(d: Decision, { id }: { id: string }): Turn[] {
  d.agents.require(id);
  const chunks = d.store.outputChunk.find({ streamId: id }, { orderBy: ["lastSeq"] }).filter(({ gist }) => gist);
  return endsOfTurns(checkpointsOf(d, id)).map(({ turn, outputSeq, work }) => ({
    turn,
    lastSeq: outputSeq,
    gist: chunks.findLast(({ lastSeq }) => lastSeq <= outputSeq)?.gist ?? "",
    commitSha: work?.commitSha ?? null,
  }));
}

export function forkAgent(d: Decision, { id, turn, prompt }: { id: string; turn?: number; prompt: string }): AgentRow {
  requireActive(d);
  const parent = d.agents.require(id);
  if (parent.role === "reviewer") throw invalid("A reviewer cannot be forked. Ask for another review.");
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

  const fork = parent.role === "worker" ? forkWorker(d, parent, point, prompt) : createAgent(d, null);
  const { model, harness, metered, profileId } = parent;
  const lineage = { parentId: id, rootId: parent.rootId ?? id, forkedAtTurn: point.turn, turns: point.turn };
  d.agents.update(fork, {
    ...lineage,
    model,
    harness,
    metered,
    profileId,
    chosenProfileId: parent.chosenProfileId ?? profileId,
  });
  for (const checkpoint of checkpoints.filter(({ position }) => position <= point.position)) {
    d.store.checkpoint.put({ ...checkpoint, id: d.newId(), agentId: fork.id, outputSeq: 0 });
  }
  giveInput(d, fork.id, "message", prompt);
  if (parent.role === "planner") {
    d.store.assignment.put({ ...assignmentOf(d, parent), id: fork.id, proposalId: null, submitted: false });
    continuePlanner(d, fork);
  }
  return fork;
}

/** A sibling attempt at the parent's task or, once that has merged, a follow-up that waits for approval. */
function forkWorker(d: Decision, parent: AgentRow, point: CheckpointRow, prompt: string): AgentRow {
  const own = d.tasks.get(parent.taskId);
  if (!own) throw invalid(`The agent ${parent.name} no longer has a task.`);
  const task = d.tasks.get(own.attemptOf) ?? own;
  const files = { work: point.work, startSha: point.baseSha };
  const [home] =
    task.status === "completed"
      ? [addFollowUp(d, { name: head(`Rework ${task.name}`, 500), description: prompt }, { ...files, approval: true })]
      : addAttempts(d, task, [files]);
  if (!home) throw new Error("No task was made for the fork.");
  const fork = createAgent(d, home);
  d.tasks.update(home, { agentId: fork.id });
  return fork;
}
