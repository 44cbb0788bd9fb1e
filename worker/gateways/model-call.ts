/** Reads a Messages API request as far as its cost needs. */
import { z } from "zod";
import { invalid, validationError } from "../../core/errors.ts";
import { costOf, type Model, type Quote, quoteCall } from "../../core/models.ts";

/** For what the API adds to a prompt, such as its instructions for tools. */
const PROMPT_OVERHEAD_TOKENS = 1500;
/** An image's size in bytes does not bound its tokens, so each is counted at this many. */
const TOKENS_PER_IMAGE = 5000;
/** For an estimate, where a reservation assumes one. */
const USUAL_BYTES_PER_TOKEN = 4;

/** Each of these bills for something that the request does not show, so its worst case is unknown. */
const unmeteredFields = [
  "compaction",
  "container",
  "fallbacks",
  "inference_geo",
  "mcp_servers",
  "safeguards",
  "speed",
  "thread",
];
const clientToolTypes = /^(custom|bash_|text_editor_|memory_)/;

const callSchema = z.looseObject({
  model: z.string().min(1),
  max_tokens: z.int().min(1),
  stream: z.boolean().nullish(),
  tools: z.array(z.looseObject({ type: z.string().nullish() })).optional(),
  context_management: z.looseObject({ edits: z.array(z.looseObject({ type: z.string() })).optional() }).nullish(),
});

type Body = z.output<typeof callSchema>;

/** Holds the body once, and as bytes: a single character outside Latin-1 doubles the size of a string. */
export type ModelCall = {
  bytes: Uint8Array;
  model: string;
  maxTokens: number;
  streamed: boolean;
  /** What the prompt can at most come to. */
  promptTokens: number;
  longCache: boolean;
};

export function readModelCall(bytes: Uint8Array): ModelCall {
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw invalid("The request is not JSON.");
  }
  const parsed = callSchema.safeParse(json);
  if (!parsed.success) throw invalid(validationError(parsed.error).message);
  // Kept in the sender's order of fields, and sent on as it was read here.
  const body = json as Body;
  const unmetered =
    unmeteredFields.find((field) => body[field] && body[field] !== "standard") ??
    body.tools?.find(({ type }) => type && !clientToolTypes.test(type))?.type ??
    body.context_management?.edits?.find(({ type }) => type.startsWith("compact"))?.type;
  if (unmetered) throw invalid(`The gateway cannot bound the cost of "${unmetered}", so it does not forward it.`);
  const text = JSON.stringify(body);
  return {
    bytes: new TextEncoder().encode(text),
    model: body.model,
    maxTokens: body.max_tokens,
    streamed: body.stream === true,
    promptTokens: mostTokensIn(text, bytes.length),
    longCache: text.includes('"ttl":"1h"'),
  };
}

/** An upper bound on a prompt's tokens that needs no API call, since a token is at least one byte. */
function mostTokensIn(text: string, byteCount: number): number {
  if (/"type":"(?:document|url|file)"/.test(text)) return Number.POSITIVE_INFINITY;
  return byteCount + PROMPT_OVERHEAD_TOKENS + (text.match(/"type":"image"/g)?.length ?? 0) * TOKENS_PER_IMAGE;
}

/** `countedTokens` is the API's own count. */
export function quoteFor(model: Model, call: ModelCall, refinement?: { countedTokens: number | undefined }): Quote {
  const counted = refinement?.countedTokens;
  // The API's count is only an estimate, so a margin is added.
  const promptTokens =
    counted === undefined ? Math.min(call.promptTokens, model.contextTokens) : Math.ceil(counted * 1.02) + 50;
  const { maxTokens, longCache } = call;
  return quoteCall(model, { promptTokens, maxTokens, longCache, refined: refinement !== undefined });
}

/** What the prompt probably costs if none of it is cached, for a call that ends before the API has reported it. */
export function estimatePrompt(model: Model, call: ModelCall, quote: Quote): number {
  const inputTokens = Math.ceil(call.bytes.length / USUAL_BYTES_PER_TOKEN);
  const usage = { inputTokens, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 };
  return Math.min(costOf(model, usage), quote.inputUsd);
}

/** Agents ask every model for adaptive thinking, at an effort. One that would refuse that answers without thinking. */
export function fittedTo(model: Model | undefined, call: ModelCall): ModelCall {
  if (!model || model.adaptiveThinking) return call;
  const bytes = rewritten(call.bytes, (body) => {
    const { thinking, output_config: config } = body as { thinking?: { type?: string }; output_config?: object };
    if (thinking?.type !== "adaptive") return body;
    return { ...body, thinking: undefined, output_config: config && { ...config, effort: undefined } };
  });
  return { ...call, bytes };
}

/** Parses the body again, which is rarely needed, so that no call has to keep it parsed. */
export function rewritten(bytes: Uint8Array, edit: (body: Record<string, unknown>) => object): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(edit(JSON.parse(new TextDecoder().decode(bytes)))));
}

export const countingRequest = ({ bytes }: ModelCall) =>
  rewritten(bytes, ({ model, messages, system, tools, tool_choice, thinking }) => ({
    model,
    messages,
    system,
    tools,
    tool_choice,
    thinking,
  }));
