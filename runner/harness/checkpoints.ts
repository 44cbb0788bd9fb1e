import pLimit from "p-limit";
import { type AgentInput, type AgentJob, isWorker } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import type { TaskClone } from "../git/task-clone.ts";

const PARALLEL_DOWNLOADS = 8;
/** Keeps a report well under the server's request limit, even at three bytes a character. */
const MAX_REPORT_CHARS = 5_000_000;

/** Loads and stores an agent's progress on any harness: its conversation, its files, and the inputs that it has read. */
export class Checkpoints {
  /** Model turns in this run. */
  turns = 0;
  /** The ids of inputs that the conversation now holds. The server offers each until a checkpoint lists it. */
  readonly consumed: string[] = [];
  readonly #run: RunContext<AgentJob>;
  readonly #clone: TaskClone;
  readonly #takenInputs = new Set<string>();
  #savedTurns = 0;

  constructor(run: RunContext<AgentJob>, clone: TaskClone) {
    this.#run = run;
    this.#clone = clone;
  }

  /** The stored conversation, which is empty if it is new. `header` is the newest first entry that the caller can read. */
  async load<Entry>(header: { type: string; format: number }): Promise<Entry[]> {
    const { spec, channel } = this.#run;
    const read = async (reference: string) => JSON.parse(new TextDecoder().decode(await channel.download(reference)));
    const entries = (await pLimit(PARALLEL_DOWNLOADS).map(spec.job.conversation, read)).flat();
    if (entries.length === 0 || (entries[0].type === header.type && entries[0].format <= header.format)) return entries;
    throw new Error("This conversation was written by a newer release of Coxswain. Update the runner.");
  }

  /** The inputs that the server offers and that `takeInputs` has not returned yet. */
  newInputs(): AgentInput[] {
    const { spec, channel } = this.#run;
    const offered = new Map([...spec.job.inputs, ...channel.inputs()].map((input) => [input.id, input]));
    return [...offered.values()].filter(({ id }) => !this.#takenInputs.has(id));
  }

  takeInputs(): AgentInput[] {
    const inputs = this.newInputs();
    for (const { id } of inputs) this.#takenInputs.add(id);
    return inputs;
  }

  /** Resolves once the server holds these new entries and the files. With `restart`, they replace all earlier ones. */
  async store(unsaved: unknown[], { restart = false, withFiles = true } = {}): Promise<void> {
    const { spec, channel } = this.#run;
    const progress = { consumed: [...this.consumed], turns: this.turns - this.#savedTurns };
    const work = withFiles && isWorker(spec.job.brief) ? await this.#clone.snapshot() : undefined;
    if (unsaved.length === 0 && progress.turns === 0 && work === undefined) return;
    const batches = inBatches(unsaved);
    for (const [index, entries] of batches.entries()) {
      const closing = index === batches.length - 1 ? progress : { consumed: [], turns: 0 };
      await channel.report({ type: "checkpoint", entries, restart: restart && index === 0, work, ...closing });
    }
    this.consumed.splice(0, progress.consumed.length);
    this.#savedTurns += progress.turns;
  }
}

function inBatches<Item>(items: Item[]): Item[][] {
  const batches: Item[][] = [[]];
  let chars = 0;
  for (const item of items) {
    const size = JSON.stringify(item).length;
    if (chars > 0 && chars + size > MAX_REPORT_CHARS) {
      batches.push([]);
      chars = 0;
    }
    batches.at(-1)?.push(item);
    chars += size;
  }
  return batches;
}
