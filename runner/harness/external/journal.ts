import pLimit from "p-limit";
import type { Outcome } from "../../../core/contracts/runner.ts";
import { isWorker } from "../../../core/contracts/runner.ts";
import type { HarnessContext } from "../harness.ts";
import { storedEntries } from "../stored.ts";

const FORMAT = 1;
/** Well under the limit of a request, at three bytes a character. */
const MAX_REPORT_CHARS = 5_000_000;

export type Wait = Extract<Outcome, { kind: "question" | "permission" }>;

/** Where the conversation stands, until a later entry says otherwise. */
type State = { type: "working" } | { type: "waiting"; on: Wait } | { type: "finished"; summary: string };

/** What checkpoints hold. `own` entries are the harness's, and only it reads them. */
type Entry<Own> =
  | { type: "guest"; format: number }
  | State
  | { type: "approved" | "spent"; command: string }
  | { type: "own"; entry: Own };

/** A external's conversation: an append-only list, of which every stored beginning can be resumed. */
export class Journal<Own> {
  /** Model turns in this run. */
  turns = 0;
  readonly #context: HarnessContext;
  readonly #entries: Entry<Own>[];
  readonly #serially = pLimit(1);
  #savedCount: number;
  #savedTurns = 0;
  #consumed: string[] = [];

  static async open<Own>(context: HarnessContext): Promise<Journal<Own>> {
    const stored = await storedEntries<Entry<Own>>(context.run);
    const [first] = stored;
    if (first && (first.type !== "guest" || first.format > FORMAT)) {
      throw new Error("This conversation was written by a newer release of Coxswain. Update the runner.");
    }
    return new Journal(context, stored);
  }

  private constructor(context: HarnessContext, stored: Entry<Own>[]) {
    this.#context = context;
    this.#savedCount = stored.length;
    this.#entries = stored.length > 0 ? stored : [{ type: "guest", format: FORMAT }];
  }

  get own(): Own[] {
    return this.#entries.flatMap((entry) => (entry.type === "own" ? [entry.entry] : []));
  }

  /** Undefined until the agent has taken its first prompt. */
  get state(): State | undefined {
    return this.#entries.findLast(
      (entry) => entry.type === "working" || entry.type === "waiting" || entry.type === "finished",
    );
  }

  record(entry: Own): void {
    this.#entries.push({ type: "own", entry });
  }

  setState(state: State): void {
    this.#entries.push(state);
  }

  /** The agent's own history now holds a prompt with these inputs, which may have approved a command. */
  tookPrompt(inputIds: string[], approved: string | undefined): void {
    this.setState({ type: "working" });
    if (approved !== undefined) this.#entries.push({ type: "approved", command: approved });
    this.#consumed.push(...inputIds);
  }

  /** An approval is good for one run of that very command. */
  spendApproval(command: string): boolean {
    const last = this.#entries.findLast((entry) => "command" in entry && entry.command === command);
    if (last?.type === "approved") this.#entries.push({ type: "spent", command });
    return last?.type === "approved";
  }

  /** Resolves once the server holds the conversation and the files as they now stand. */
  checkpoint(): Promise<void> {
    const { run, clone } = this.#context;
    return this.#serially(async () => {
      const unsaved = this.state ? this.#entries.slice(this.#savedCount) : [];
      const consumed = this.#consumed.splice(0);
      const turns = this.turns - this.#savedTurns;
      const work = isWorker(run.spec.job.brief) ? await clone.snapshot() : undefined;
      if (unsaved.length === 0 && turns === 0 && work === undefined) return;
      const batches = inBatches(unsaved);
      for (const [index, entries] of batches.entries()) {
        const closing = index === batches.length - 1 ? { consumed, turns } : { consumed: [], turns: 0 };
        await run.channel.report({ type: "checkpoint", entries, restart: false, work, ...closing });
        this.#savedCount += entries.length;
      }
      this.#savedTurns += turns;
    });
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
