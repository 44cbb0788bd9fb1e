import pLimit from "p-limit";
import type { AgentInput, AgentJob } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";

const PARALLEL_DOWNLOADS = 8;

/** The entries of the conversation's checkpoints, in order. Empty for a new one. */
export async function storedEntries<Entry>({ spec, channel }: RunContext<AgentJob>): Promise<Entry[]> {
  const parts = await pLimit(PARALLEL_DOWNLOADS).map(
    spec.job.conversation,
    async (reference): Promise<Entry[]> => JSON.parse(new TextDecoder().decode(await channel.download(reference))),
  );
  return parts.flat();
}

/** The inputs that the server offers, but for those that the agent has been given. */
export function inputsBeyond({ spec, channel }: RunContext<AgentJob>, given: ReadonlySet<string>): AgentInput[] {
  const offered = new Map([...spec.job.inputs, ...channel.inputs()].map((input) => [input.id, input]));
  return [...offered.values()].filter(({ id }) => !given.has(id));
}
