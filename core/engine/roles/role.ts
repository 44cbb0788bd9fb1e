import { z } from "zod";
import type { AgentJob, Outcome, ServerTool } from "../../contracts/runner.ts";
import { invalid } from "../../errors.ts";
import type { CheckpointRow } from "../../tables/initiative-object.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { giveInput } from "../agents/agents.ts";
import type { Decision } from "../kernel/decision.ts";

/** A tool that the server carries out for an agent. */
export type Tool = Pick<ServerTool, "name" | "description" | "inputSchema"> & {
  /** The reply of a tool that writes is stored, so that a call which is sent again has no second effect. */
  writes: boolean;
  /** Must throw before it writes anything, because the agent is shown the error and the decision goes on. */
  run(d: Decision, agent: AgentRow, input: unknown): string;
};

export function defineTool<Input>(
  definition: Pick<Tool, "name" | "description" | "writes">,
  schema: z.ZodType<Input>,
  run: (d: Decision, agent: AgentRow, input: Input) => string,
): Tool {
  const { $schema: _, ...inputSchema } = z.toJSONSchema(schema);
  return { ...definition, inputSchema, run: (d, agent, input) => run(d, agent, schema.parse(input)) };
}

/** What an agent is for: what it is told, which tools it has, and what a person's controls do to it. */
export type Role = {
  brief(d: Decision, agent: AgentRow): AgentJob["brief"];
  tools(d: Decision, agent: AgentRow): Tool[];
  /** It reads code that anyone may have written, so it gets no secrets, MCP servers or harness that code could configure. */
  readsUntrustedCode?: boolean;
  /** Decides what follows a run that ended without being told to. */
  endRun(d: Decision, agent: AgentRow, outcome: Outcome): void;
  /** Whether it has a run, or will have one without a person's help, in which to read a message. */
  willRun(d: Decision, agent: AgentRow): boolean;
  stop(d: Decision, agent: AgentRow, reason: string): void;
  resume(d: Decision, agent: AgentRow, prompt: string | undefined): void;
  /** Makes the agent that goes on from one of `parent`'s checkpoints. A role without this cannot be forked. */
  fork?(d: Decision, parent: AgentRow, point: CheckpointRow, prompt: string): AgentRow;
};

export const alreadyFinished = (agent: AgentRow) => invalid(`The agent ${agent.name} has already finished.`);

/** Gives an agent the prompt that it is resumed with. Without one, an agent that has asked or finished cannot go on. */
export function takePrompt(
  d: Decision,
  agent: AgentRow,
  prompt: string | undefined,
  state: { asked: boolean; finished: boolean },
): void {
  if (prompt) giveInput(d, agent.id, state.asked ? "answer" : "message", prompt);
  else if (state.asked) throw invalid(`The agent ${agent.name} waits for an answer. Give it as the prompt.`);
  else if (state.finished)
    throw invalid(`The agent ${agent.name} has finished. Give it a prompt that says what more to do.`);
}
