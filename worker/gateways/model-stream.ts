import { createParser } from "eventsource-parser";
import { z } from "zod";
import { head } from "../../core/text.ts";
import { BrokenReply, type OpenCall } from "./model-open-call.ts";
import { usageSchema } from "./usage-meter.ts";

/** Several times the longest reply, so that a base URL that never ends a reply or an event cannot fill the isolate. */
export const MAX_HELD_CHARS = 4_000_000;
// No reply within its `max_tokens` comes near these. The bytes include each event's wrapping.
const MAX_CHARS_PER_TOKEN = 16;
const MAX_BYTES_PER_TOKEN = 1000;
const SPARE_TOKENS = 1000;

export const messageSchema = z.object({ content: z.array(z.unknown()), usage: usageSchema });

const anyEventSchema = z.object({ type: z.string() });
const startSchema = z.object({ message: messageSchema });
const blockSchema = z.object({ content_block: z.object({ type: z.string() }) });
const deltaSchema = z.object({ delta: z.record(z.string(), z.unknown()) });
const endSchema = deltaSchema.extend({ usage: usageSchema });
const errorSchema = z.object({ error: z.object({ type: z.string(), message: z.string().catch("") }) });

export const formatEvent = (name: string, data: string) =>
  `event: ${name}\ndata: ${data.replaceAll("\n", "\ndata: ")}\n\n`;

/** Checks and meters a streamed reply. Only whole events that are in their place come out of it. */
export class ReplyStream {
  readonly #call: OpenCall;
  readonly #decoder = new TextDecoder();
  readonly #parser = createParser({ onEvent: ({ event, data }) => this.#read(event, data) });
  #stage: "waiting" | "started" | "counted" | "complete" = "waiting";
  #bytes = 0;
  #heldChars = 0;
  #checked = "";

  constructor(call: OpenCall) {
    this.#call = call;
  }

  get isComplete(): boolean {
    return this.#stage === "complete";
  }

  /** Whether it has passed any length that a real reply could have, or holds an event that does not end. */
  get isEndless(): boolean {
    const tokens = this.#call.maxTokens + SPARE_TOKENS;
    return (
      this.#heldChars > MAX_HELD_CHARS ||
      this.#bytes > tokens * MAX_BYTES_PER_TOKEN ||
      this.#call.meter.outputChars > tokens * MAX_CHARS_PER_TOKEN
    );
  }

  /** Throws a BrokenReply. */
  feed(chunk: Uint8Array): void {
    const text = this.#decoder.decode(chunk, { stream: true });
    this.#bytes += chunk.length;
    this.#heldChars += text.length;
    this.#parser.feed(text);
  }

  /** The events that have been checked since the last call. */
  take(): string {
    const events = this.#checked;
    this.#checked = "";
    return events;
  }

  #read(name: string | undefined, data: string): void {
    this.#heldChars = 0;
    // Clients ignore these too.
    if (!name || this.isComplete) return;
    if (name !== "ping") this.#apply(name, data);
    this.#checked += formatEvent(name, data);
  }

  #apply(name: string, data: string): void {
    const { meter, clock } = this.#call;
    const read = <Schema extends z.ZodType>(schema: Schema): z.output<Schema> => {
      try {
        return schema.parse(JSON.parse(data));
      } catch {
        throw new BrokenReply(`sent a malformed ${head(name, 40)} event`);
      }
    };
    if (name === "error") {
      const { type, message } = read(errorSchema).error;
      const detail = type === "invalid_request_error" ? `: ${head(message, 300)}` : "";
      throw new BrokenReply(`broke off a reply with ${head(type, 40)}${detail}`, type);
    }
    // Later versions of the API may add events, of which nothing more is known.
    if (!/^(message|content_block)_(start|delta|stop)$/.test(name)) return void read(anyEventSchema);
    const isInPlace =
      name === "message_stop" ? this.#stage === "counted" : (name === "message_start") === (this.#stage === "waiting");
    if (!isInPlace) throw new BrokenReply(`sent a ${name} event out of order`);

    if (name === "content_block_delta") {
      const { text, thinking, partial_json } = read(deltaSchema).delta;
      const chars = String(text ?? thinking ?? partial_json ?? "").length;
      meter.outputChars += chars;
      clock.sawOutput(chars, Date.now());
    } else if (name === "content_block_start") {
      clock.setWorkingUnseen(read(blockSchema).content_block.type !== "text", Date.now());
    } else if (name === "message_start") {
      meter.report(read(startSchema).message.usage, { isFinal: false });
      this.#stage = "started";
    } else if (name === "message_delta") {
      meter.report(read(endSchema).usage, { isFinal: true });
      this.#stage = "counted";
    } else {
      read(anyEventSchema);
      clock.setWorkingUnseen(false, Date.now());
      if (name === "message_stop") this.#stage = "complete";
    }
  }
}
