import type { Message } from "@anthropic-ai/sdk/resources/messages";
import { head, tail } from "../../../core/text.ts";
import { notices } from "../prompts/notices.ts";
import { type Conversation, callsIn, type Entry, textIn, type UserText } from "./conversation.ts";
import { ContextOverflowError, type Model, RequestRefusedError } from "./model.ts";
import { promptOf } from "./request.ts";

/** Far below a 1M window: every turn pays to read the whole conversation again. */
const MAX_CONTEXT_TOKENS = 160_000;
const MAX_WINDOW_SHARE = 0.7;
/** Images cost few tokens, but a request may hold only 20 MB. */
const MAX_MEDIA_CHARS = 8_000_000;

const CHARS_PER_TOKEN = 3;
const MAX_RECORD_ENTRY_CHARS = 3000;
const MIN_RECORD_CHARS = 4000;
const MAX_KEPT_INPUT_CHARS = 40_000;

const limitFor = (windowTokens: number) => Math.min(MAX_CONTEXT_TOKENS, windowTokens * MAX_WINDOW_SHARE);

export function needsCompaction(conversation: Conversation, windowTokens: number): boolean {
  const { replies, unread, entries } = conversation;
  const [first, last] = [replies[0], replies.at(-1)];
  if (!first || !last) return false;
  if (sum(entries, mediaChars) > MAX_MEDIA_CHARS) return true;
  const tokens = last.contextTokens + sum(unread, textChars) / CHARS_PER_TOKEN;
  const limit = limitFor(windowTokens);
  // The briefing survives compaction, so a huge one must not bring it on at every turn.
  return tokens > limit && tokens - first.contextTokens > limit / 4;
}

/** Replaces the conversation with its briefing, what people have said, and the model's notes on the rest. */
export async function compact(conversation: Conversation, model: Model, smallModel: Model | null): Promise<void> {
  // Another model cannot read the history itself, whose thinking is bound to the model that wrote it.
  const ownNotes = smallModel ? null : await notesFromHistory(conversation, model);
  const notes = ownNotes ?? (await notesFromRecord(conversation, smallModel ?? model));
  const texts = conversation.entries.filter((entry) => entry.type === "text");
  const briefing = texts.filter(({ source }) => source === "shared" || source === "briefing");
  const unread = conversation.unread.filter((entry) => entry.type === "text");
  const inputs = texts.filter((entry) => entry.source === "input" && !unread.includes(entry));
  conversation.restart([
    ...briefing,
    ...newestWithin(inputs, MAX_KEPT_INPUT_CHARS),
    { type: "text", source: "notice", text: notices.compacted(notes) },
    ...unread,
  ]);
}

/** Asks for notes at the end of the cached history, which is cheap. Tools stay on offer, or the cache would miss. */
async function notesFromHistory(conversation: Conversation, model: Model): Promise<string | null> {
  const ask: UserText = { type: "text", source: "notice", text: notices.writeNotes };
  try {
    return notesIn(await model.reply(promptOf(conversation.setup, [...conversation.entries, ask])));
  } catch (error) {
    // The caller falls back to a plain-text record, which drops images and whatever else the API refused.
    if (error instanceof ContextOverflowError || error instanceof RequestRefusedError) return null;
    throw error;
  }
}

/** Asks for notes from a plain-text record of the history, which is halved until it fits the model. */
async function notesFromRecord(conversation: Conversation, model: Model): Promise<string> {
  const record = conversation.entries.flatMap(recordLines).join("\n\n");
  let maxChars = Math.min(record.length, Math.floor(limitFor(model.contextTokens) * CHARS_PER_TOKEN));
  for (; maxChars >= Math.min(record.length, MIN_RECORD_CHARS); maxChars = Math.floor(maxChars / 2)) {
    const content = notices.notesFromRecord(keepEnds(record, maxChars));
    try {
      const notes = notesIn(await model.reply({ messages: [{ role: "user", content }] }));
      if (notes) return notes;
      break;
    } catch (error) {
      if (!(error instanceof ContextOverflowError)) throw error;
    }
  }
  return keepEnds(record, MIN_RECORD_CHARS);
}

function notesIn(message: Message): string | null {
  return (message.stop_reason === "end_turn" && textIn(message.content)) || null;
}

function recordLines(entry: Entry): string[] {
  const line = (label: string, text: string) => `${label}: ${keepEnds(text, MAX_RECORD_ENTRY_CHARS)}`;
  switch (entry.type) {
    case "setup":
      return [];
    case "text":
      return [line("To the agent", entry.text)];
    case "result":
      return [line("Result", typeof entry.block.content === "string" ? entry.block.content : "(an image or PDF)")];
    case "reply":
      return [
        line("Agent", textIn(entry.content)),
        ...callsIn(entry.content).map((call) => line(`Call to ${call.name}`, JSON.stringify(call.input))),
      ];
  }
}

function keepEnds(text: string, maxChars: number): string {
  const openingChars = Math.floor(maxChars / 4);
  return text.length <= maxChars ? text : `${head(text, openingChars)}\n${tail(text, maxChars - openingChars)}`;
}

function newestWithin(texts: UserText[], maxChars: number): UserText[] {
  return texts.filter((_, index) => sum(texts.slice(index), textChars) <= maxChars);
}

function textChars(entry: Entry): number {
  if (entry.type === "text") return entry.text.length;
  return entry.type === "result" && typeof entry.block.content === "string" ? entry.block.content.length : 0;
}

function mediaChars(entry: Entry): number {
  if (entry.type !== "result" || !Array.isArray(entry.block.content)) return 0;
  return sum(entry.block.content, (block) => {
    const source = block.type === "image" || block.type === "document" ? block.source : undefined;
    return source?.type === "base64" ? source.data.length : 0;
  });
}

function sum<Item>(items: readonly Item[], sizeOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + sizeOf(item), 0);
}
