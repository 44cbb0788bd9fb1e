import pLimit from "p-limit";
import type { Outcome } from "../../../core/contracts/runner.ts";
import type { HarnessContext } from "../harness.ts";

const HEADER = { type: "guest", format: 1 } as const;

export type Wait = Extract<Outcome, { kind: "question" | "permission" }>;

/** The conversation's state. The latest such entry is the current one. */
type State = { type: "working" } | { type: "waiting"; on: Wait } | { type: "finished"; summary: string };

/** What checkpoints hold. `own` entries are the harness's, and only it reads them. */
type Entry<Own> = typeof HEADER | State | { type: "approved" | "spent"; command: string } | { type: "own"; entry: Own };

/** An external agent's stored conversation: an append-only list, which can be resumed from any checkpoint. */
export class Journal<Own> {
  readonly #context: HarnessContext;
  readonly #entries: Entry<Own>[];
  readonly #serially = pLimit(1);
  #savedCount: number;

  static async open<Own>(context: HarnessContext): Promise<Journal<Own>> {
    return new Journal(context, await context.checkpoints.load<Entry<Own>>(HEADER));
  }

  private constructor(context: HarnessContext, stored: Entry<Own>[]) {
    this.#context = context;
    this.#savedCount = stored.length;
    this.#entries = stored.length > 0 ? stored : [HEADER];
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

  /** Records that the agent received a prompt with these inputs, and the command that the prompt approved, if any. */
  tookPrompt(inputIds: string[], approved: string | undefined): void {
    this.setState({ type: "working" });
    if (approved !== undefined) this.#entries.push({ type: "approved", command: approved });
    this.#context.checkpoints.consumed.push(...inputIds);
  }

  /** Uses up a person's approval, which is good for one run of exactly this command. False if there is none. */
  spendApproval(command: string): boolean {
    const last = this.#entries.findLast((entry) => "command" in entry && entry.command === command);
    if (last?.type === "approved") this.#entries.push({ type: "spent", command });
    return last?.type === "approved";
  }

  /** Resolves once the server holds the conversation and the files as they now stand. */
  checkpoint(): Promise<void> {
    return this.#serially(async () => {
      const unsaved = this.state ? this.#entries.slice(this.#savedCount) : [];
      await this.#context.checkpoints.store(unsaved);
      this.#savedCount += unsaved.length;
    });
  }
}
