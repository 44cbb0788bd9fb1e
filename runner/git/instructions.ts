import { INSTRUCTION_FILES } from "../../core/instructions.ts";
import { readRegularFile } from "./blobs.ts";
import type { Instructions } from "./commits.ts";
import type { Store } from "./store.ts";

/**
 * The repository's instructions for agents, from the tip of the base branch. The initiative's branch holds what agents
 * wrote and no person has reviewed yet, so reading them there would let one agent instruct the next.
 */
export async function readInstructions(store: Store): Promise<Instructions | null> {
  const commit = store.baseTip ?? (await store.tips()).base;
  async function read() {
    if (!(await store.fetchCommit(commit))) throw new Error(`The base branch's commit ${commit} could not be fetched.`);
    for (const path of INSTRUCTION_FILES) {
      const text = await readRegularFile(store.git, commit, path);
      if (text?.trim()) return { path, text };
    }
    return null;
  }
  // The shared read may be another run's, which fails if that run is stopped.
  return store.cache.facts.instructions.get(commit, read).catch(read);
}
