import { createParser } from "eventsource-parser";
import { z } from "zod";
import type { Settlement } from "../../core/engine/spend/settlement.ts";
import { costOf, type Model } from "../../core/models.ts";

const tokens = z.int().min(0).nullish();
const usageSchema = z.object({
  input_tokens: tokens,
  output_tokens: tokens,
  cache_read_input_tokens: tokens,
  cache_creation_input_tokens: tokens,
  cache_creation: z.object({ ephemeral_1h_input_tokens: tokens }).nullish(),
});
const eventSchema = z.object({
  type: z.string(),
  usage: usageSchema.optional(),
  message: z.object({ usage: usageSchema }).optional(),
  error: z.object({ type: z.string() }).optional(),
});

/** This errs towards a higher cost: ordinary text has three to four characters a token. */
const CHARS_PER_OUTPUT_TOKEN = 2;
/** Several times the longest reply, so that a base URL that never ends one cannot fill the isolate. */
const MAX_HELD_CHARS = 4_000_000;

/** Follows a reply, streamed or whole, to learn what it cost. */
export class UsageMeter {
  readonly #decoder = new TextDecoder();
  readonly #parser = createParser({ onEvent: ({ event, data }) => this.#read(event, data) });
  readonly streamed: boolean;
  #wholeReply = "";
  #heldChars = 0;
  #reported: z.output<typeof usageSchema> | undefined;
  #deltaChars = 0;
  #final = false;
  #failure: string | undefined;

  constructor(response: Response) {
    this.streamed = response.headers.get("content-type")?.includes("event-stream") ?? false;
  }

  feed(chunk: Uint8Array): void {
    const text = this.#decoder.decode(chunk, { stream: true });
    this.#heldChars += text.length;
    if (this.#heldChars > MAX_HELD_CHARS) throw new Error("The reply is longer than a model's can be.");
    if (this.streamed) this.#parser.feed(text);
    else this.#wholeReply += text;
  }

  /** A reply that broke off is charged for what was seen of it; one that showed nothing, for its prompt at the dearest. */
  settlement(model: Model | undefined, limits: { maxTokens: number; promptUsd: number }): Omit<Settlement, "callId"> {
    if (!this.streamed) this.#read(undefined, this.#wholeReply);
    const reported = this.#reported;
    if (!reported) return { costUsd: this.#failure ? 0 : limits.promptUsd, estimated: true, outage: this.#failure };
    const seenTokens = this.#final
      ? 0
      : Math.min(limits.maxTokens, Math.ceil(this.#deltaChars / CHARS_PER_OUTPUT_TOKEN));
    const usage = {
      inputTokens: reported.input_tokens ?? 0,
      outputTokens: Math.max(reported.output_tokens ?? 0, seenTokens),
      cacheReadTokens: reported.cache_read_input_tokens ?? 0,
      cacheWriteTokens: reported.cache_creation_input_tokens ?? 0,
    };
    const costUsd = model ? costOf(model, usage, reported.cache_creation?.ephemeral_1h_input_tokens ?? 0) : 0;
    return { costUsd, usage, estimated: !this.#final, outage: this.#failure };
  }

  #read(name: string | undefined, data: string): void {
    this.#heldChars = 0;
    const json = parseOrUndefined(data);
    if (name === "content_block_delta") {
      const { text, thinking, partial_json } = (json as { delta?: Record<string, unknown> } | undefined)?.delta ?? {};
      this.#deltaChars += String(text ?? thinking ?? partial_json ?? "").length;
      return;
    }
    const event = eventSchema.safeParse(json).data;
    if (event?.error) this.#failure = `The model API broke off a reply with ${event.error.type}.`;
    const usage = event?.message?.usage ?? event?.usage;
    if (!usage) return;
    // Counts are cumulative, and a later event leaves out or nulls those that it does not repeat.
    this.#reported = {
      ...this.#reported,
      ...Object.fromEntries(Object.entries(usage).filter(([, value]) => value !== null)),
    };
    this.#final = event?.type !== "message_start";
  }
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
