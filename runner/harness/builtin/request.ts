import type {
  ContentBlockParam,
  MessageCreateParams,
  TextBlockParam,
  ToolResultBlockParam,
} from "@anthropic-ai/sdk/resources/messages";
import { callsIn, type Entry, type Setup } from "./conversation.ts";

export type Prompt = Pick<MessageCreateParams, "system" | "tools" | "messages">;

type UserBlock = TextBlockParam | ToolResultBlockParam;
type Turn = { role: "user"; content: UserBlock[] } | { role: "assistant"; content: ContentBlockParam[] };

const cache_control = { type: "ephemeral" } as const;

/**
 * The conversation as the API takes it, with all four cache breakpoints: after the system prompt, after what
 * siblings share, where the previous request ended, and at the end. The third is there because the API looks
 * back only 20 blocks from the fourth, which one turn of many calls can pass.
 */
export function promptOf(setup: Setup, entries: readonly Entry[]): Prompt {
  const messages = turnsOf(entries);
  for (const turn of messages.filter((message) => message.role === "user").slice(-2)) {
    const last = turn.content.pop();
    if (last) turn.content.push({ ...last, cache_control });
  }
  return { system: [{ type: "text", text: setup.system, cache_control }], tools: setup.tools, messages };
}

/** All that lies between two replies is one user message: results first, in the order of their calls, then text. */
function turnsOf(entries: readonly Entry[]): Turn[] {
  const turns: Turn[] = [];
  let callIds: string[] = [];
  let results = new Map<string, ToolResultBlockParam>();
  let texts: TextBlockParam[] = [];
  const closeUserTurn = () => {
    turns.push({ role: "user", content: [...callIds.flatMap((id) => results.get(id) ?? []), ...texts] });
    results = new Map();
    texts = [];
  };

  for (const entry of entries) {
    // A second result for a call replaces the first, which the API refused and the model therefore never read.
    if (entry.type === "result") results.set(entry.block.tool_use_id, entry.block);
    if (entry.type === "text") {
      texts.push({ type: "text", text: entry.text, ...(entry.source === "shared" && { cache_control }) });
    }
    if (entry.type === "reply") {
      closeUserTurn();
      turns.push({ role: "assistant", content: entry.content });
      callIds = callsIn(entry.content).map((call) => call.id);
    }
  }
  closeUserTurn();
  return turns;
}
