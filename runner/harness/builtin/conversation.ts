import type {
  ContentBlockParam,
  Tool,
  ToolResultBlockParam,
  ToolUseBlockParam,
} from "@anthropic-ai/sdk/resources/messages";

export const HEADER = { type: "setup", format: 1 } as const;

/** The system prompt and tools. They are stored because the API accepts thinking blocks only with the same ones. */
export type Setup = { type: "setup"; format: number; system: string; tools: Tool[] };

/** `shared` is the briefing that all the initiative's agents get; `input` is a person's; `notice` is Coxswain's. */
export type UserText = { type: "text"; source: "shared" | "briefing" | "input" | "notice"; text: string };

/** `contextTokens` is the size of the conversation up to and including this reply, as the API counted it. */
type Reply = { type: "reply"; content: ContentBlockParam[]; contextTokens: number };

type Result = { type: "result"; block: ToolResultBlockParam };

/** What checkpoints hold. Older releases wrote these too, so a change of shape needs a new `format`. */
export type Entry = Setup | UserText | Reply | Result;

export const setupOf = (system: string, tools: Tool[]): Setup => ({ ...HEADER, system, tools });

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
    this.setup = entries[0] as Setup;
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

  /** The agent's final reply, if it has finished and has been told nothing since. */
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

  async saveWith(store: (unsaved: Entry[], restart: boolean) => Promise<void>): Promise<void> {
    const count = this.#entries.length;
    await store(this.#entries.slice(this.#savedCount), this.#restarted);
    this.#savedCount = count;
    this.#restarted = false;
  }
}
