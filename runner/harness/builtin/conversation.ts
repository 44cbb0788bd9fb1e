import type {
  ContentBlockParam,
  Tool,
  ToolResultBlockParam,
  ToolUseBlockParam,
} from "@anthropic-ai/sdk/resources/messages";

const FORMAT = 1;

/** Stored, because thinking blocks are only valid after the very prompt and tools that produced them. */
export type Setup = { type: "setup"; format: number; system: string; tools: Tool[] };

/** `shared` is the part of the briefing that sibling agents have in common; `notice` is Coxswain's own word. */
export type UserText = { type: "text"; source: "shared" | "briefing" | "input" | "notice"; text: string };

/** `contextTokens` is the size of the conversation up to and including this reply, as the API counted it. */
type Reply = { type: "reply"; content: ContentBlockParam[]; contextTokens: number };

export type Result = { type: "result"; block: ToolResultBlockParam };

/** What checkpoints hold. Older releases wrote these too, so a change of shape needs a new `format`. */
export type Entry = Setup | UserText | Reply | Result;

type Unsaved = { entries: Entry[]; restart: boolean };

export const setupOf = (system: string, tools: Tool[]): Setup => ({ type: "setup", format: FORMAT, system, tools });

export const textIn = (content: ContentBlockParam[]) =>
  content
    .flatMap((block) => (block.type === "text" ? [block.text] : []))
    .join("\n\n")
    .trim();

export const callsIn = (content: ContentBlockParam[]) => content.filter((block) => block.type === "tool_use");

/** An append-only list of entries that knows which of them the server has. */
export class Conversation {
  readonly setup: Setup;
  #entries: Entry[];
  #savedCount: number;
  #restarted = false;

  constructor(entries: Entry[], { saved }: { saved: boolean }) {
    const [first] = entries;
    if (first?.type !== "setup" || first.format > FORMAT) {
      throw new Error("This conversation was written by a newer release of Coxswain. Update the runner.");
    }
    this.setup = first;
    this.#entries = entries;
    this.#savedCount = saved ? entries.length : 0;
  }

  get entries(): readonly Entry[] {
    return this.#entries;
  }

  get replies(): Reply[] {
    return this.#entries.filter((entry) => entry.type === "reply");
  }

  /** What the model has not yet replied to. */
  get unread(): Entry[] {
    return this.#entries.slice(this.#entries.findLastIndex((entry) => entry.type === "reply") + 1);
  }

  get unreadResults(): ToolResultBlockParam[] {
    return this.unread.flatMap((entry) => (entry.type === "result" ? [entry.block] : []));
  }

  /** The last reply's tool calls that have no result yet. */
  get openCalls(): ToolUseBlockParam[] {
    const answered = new Set(this.unreadResults.map((result) => result.tool_use_id));
    return callsIn(this.replies.at(-1)?.content ?? []).filter((call) => !answered.has(call.id));
  }

  /** The closing words, if the agent has finished and has been told nothing since. */
  get summary(): string | null {
    const last = this.#entries.at(-1);
    return last?.type === "reply" && callsIn(last.content).length === 0 ? textIn(last.content) : null;
  }

  add(entry: Exclude<Entry, Setup>): void {
    this.#entries.push(entry);
  }

  /** Begins again with the same setup, as after compaction. */
  restart(texts: UserText[]): void {
    this.#entries = [this.setup, ...texts];
    this.#savedCount = 0;
    this.#restarted = true;
  }

  async saveWith(store: (unsaved: Unsaved) => Promise<void>): Promise<void> {
    const count = this.#entries.length;
    await store({ entries: this.#entries.slice(this.#savedCount), restart: this.#restarted });
    this.#savedCount = count;
    this.#restarted = false;
  }
}
