/** Reads a Messages API request as far as its cost needs. */
import { z } from "zod";
import { invalid, validationError } from "../../core/errors.ts";
import { type Model, type Quote, quoteCall } from "../../core/models.ts";

/** For what the API adds to a prompt, such as its instructions for tools. */
const PROMPT_OVERHEAD_TOKENS = 1500;
/** A small file can be a large picture. */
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

export type ModelCall = { body: z.output<typeof callSchema>; text: string; byteCount: number };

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
  const body = json as ModelCall["body"];
  const text = JSON.stringify(body);
  const unmetered =
    unmeteredFields.find((field) => body[field] && body[field] !== "standard") ??
    body.tools?.find(({ type }) => type && !clientToolTypes.test(type))?.type ??
    body.context_management?.edits?.find(({ type }) => type.startsWith("compact"))?.type;
  if (unmetered) throw invalid(`The gateway cannot bound the cost of "${unmetered}", so it does not forward it.`);
  return { body, text, byteCount: bytes.length };
}

/** A token is at least a byte, which bounds a prompt without asking. `countedTokens` is the API's own count. */
export function quoteFor(model: Model, call: ModelCall, refinement?: { countedTokens: number | undefined }): Quote {
  const occurrences = (pattern: RegExp) => call.text.match(pattern)?.length ?? 0;
  const opaque = occurrences(/"type":"(?:document|url|file)"/g) > 0;
  const bySize = call.byteCount + PROMPT_OVERHEAD_TOKENS + occurrences(/"type":"image"/g) * TOKENS_PER_IMAGE;
  const counted = refinement?.countedTokens;
  // The API calls its count an estimate.
  const promptTokens =
    counted === undefined
      ? Math.min(opaque ? Number.POSITIVE_INFINITY : bySize, model.contextTokens)
      : Math.ceil(counted * 1.02) + 50;
  return quoteCall(model, {
    promptTokens,
    maxTokens: call.body.max_tokens,
    longCache: call.text.includes('"ttl":"1h"'),
    refined: refinement !== undefined,
  });
}

export function countingRequest({ body }: ModelCall): string {
  const { model, messages, system, tools, tool_choice, thinking } = body;
  return JSON.stringify({ model, messages, system, tools, tool_choice, thinking });
}
