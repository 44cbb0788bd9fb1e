/** Reads a Messages API request as far as its cost needs. */
import { z } from "zod";
import { invalid, validationError } from "../../core/errors.ts";
import { type Model, type Quote, quoteCall } from "../../core/models.ts";

/** For what the API adds to a prompt, such as its instructions for tools. */
const PROMPT_OVERHEAD_TOKENS = 1500;
/** An image's size in bytes does not bound its tokens, so each is counted at this many. */
const TOKENS_PER_IMAGE = 5000;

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
  tools: z.array(z.looseObject({ type: z.string().nullish() })).optional(),
  context_management: z.looseObject({ edits: z.array(z.looseObject({ type: z.string() })).optional() }).nullish(),
});

type Body = z.output<typeof callSchema>;

/** Holds the body once, and as bytes: a single character outside Latin-1 doubles the size of a string. */
export type ModelCall = {
  bytes: Uint8Array;
  model: string;
  maxTokens: number;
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
