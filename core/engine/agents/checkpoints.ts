/** What runs have saved: transcripts, and checkpoints of an agent's conversation and files. The bulk is in R2. */
import type { Turn } from "../../contracts/forks.ts";
import type { Report } from "../../contracts/runner.ts";
import type { CheckpointRow } from "../../tables/initiative-object.ts";
import type { AgentRow, RunRow } from "../../tables/replicated.ts";
import type { Decision } from "../kernel/decision.ts";
import { turnsLeft } from "./agents.ts";
import { replaceWork } from "./superseded-work.ts";

export type StoredOutput = { type: "output"; chunk: string; entryCount: number; gist?: string };

export type StoredCheckpoint = Omit<Extract<Report, { type: "checkpoint" }>, "entries" | "output"> & {
  conversation: string | null;
  output?: StoredOutput;
};

/** An agent has one transcript across all its runs. A run without an agent has its own. */
export const streamOf = (run: Pick<RunRow, "id" | "agentId">) => run.agentId ?? run.id;

export function lastOutputSeq(store: Decision["store"], streamId: string): number {
  return store.outputChunk.find({ streamId }, { orderBy: ["lastSeq"], descending: true, limit: 1 })[0]?.lastSeq ?? 0;
}

export function appendOutput(d: Decision, run: RunRow, { chunk, entryCount, gist }: StoredOutput): void {
  const streamId = streamOf(run);
  const last = lastOutputSeq(d.store, streamId);
  d.store.outputChunk.put({ id: chunk, streamId, firstSeq: last + 1, lastSeq: last + entryCount, gist: gist ?? null });
}

export function saveCheckpoint(d: Decision, run: RunRow, checkpoint: StoredCheckpoint): void {
  if (checkpoint.output) appendOutput(d, run, checkpoint.output);
  const execution = d.executions.get(run.taskId);
  if (execution && checkpoint.work !== undefined) replaceWork(d, execution, checkpoint.work);
  const agent = d.agents.get(run.agentId);
  if (!agent) return;
  for (const id of checkpoint.consumed) d.store.agentInput.delete({ id, agentId: agent.id });
  d.agents.update(agent, { turns: agent.turns + checkpoint.turns });
  if (execution && checkpoint.turns > 0 && turnsLeft(d, agent) > 0) d.executions.update(execution, { crashes: 0 });
  if (!checkpoint.conversation) return;
  const [last] = d.store.checkpoint.find({ agentId: agent.id }, { orderBy: ["position"], descending: true, limit: 1 });
  d.store.checkpoint.put({
    id: d.newId(),
    agentId: agent.id,
    position: (last?.position ?? 0) + 1,
    turn: agent.turns,
    outputSeq: lastOutputSeq(d.store, agent.id),
    tookInput: checkpoint.consumed.length > 0,
    baseSha: d.store.lease.get(run.id)?.baseSha ?? null,
    restart: checkpoint.restart,
    conversation: checkpoint.conversation,
    work: execution?.work ?? null,
  });
}

/** The R2 objects that hold an agent's conversation since it was last compacted, in order. */
export function conversationOf(d: Decision, agent: AgentRow): string[] {
  const checkpoints = d.store.checkpoint.select(
    ["restart", "conversation"],
    { agentId: agent.id },
    { orderBy: ["position"] },
  );
  const start = Math.max(
    0,
    checkpoints.findLastIndex((checkpoint) => checkpoint.restart),
  );
  return checkpoints.slice(start).map((checkpoint) => checkpoint.conversation);
}

export const checkpointsOf = (d: Decision, agentId: string) =>
  d.store.checkpoint.find({ agentId }, { orderBy: ["position"] });

/** Picks the checkpoint at the end of each turn. Those saved after the agent was given new input belong to the next. */
export function endsOfTurns(checkpoints: readonly CheckpointRow[]): CheckpointRow[] {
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
