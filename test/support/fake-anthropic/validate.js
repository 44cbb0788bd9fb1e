/** What the real Messages API refuses, going by the SDK's types and Anthropic's documents. */
import { z } from "zod";
import { formatPath } from "../../../core/errors.ts";
import { blocksOf, prefixesOf, signThinking } from "./prompt.js";

export class Rejection extends Error {
  constructor(message, status = 400) {
    super(message);
    this.status = status;
  }
}

/** The ids in the SDK's types. */
export const MODELS =
  `fable-5-2 fable-5-1 fable-5 mythos-5-2 mythos-5-1 mythos-5 opus-5-5 opus-5 opus-4-8 opus-4-7 opus-4-6 opus-4-5
   opus-4-5-20251101 sonnet-5-5 sonnet-5 sonnet-4-6 haiku-5-5 haiku-4-5 haiku-4-5-20251001`
    .split(/\s+/)
    .map((name) => `claude-${name}`);
/** Retired, but a proxy may still serve it. */
const OLDER_MODEL = "claude-opus-4-1";
export const isBefore46 = (model) => /-4-[15]/.test(model);
const MAX_OUTPUT_TOKENS = 128_000;
const MAX_BREAKPOINTS = 4;

const cache_control = z.strictObject({ type: z.literal("ephemeral"), ttl: z.enum(["5m", "1h"]).optional() }).nullish();
const typed = (type, fields = {}) => z.strictObject({ type: z.literal(type), ...fields });
const oneOf = (...options) => z.discriminatedUnion("type", options);
const stringOr = (block) => z.preprocess((content) => blocksOf(content), z.array(block));
const filled = z.string().regex(/\S/, "text content blocks must be non-empty");
const toolId = z.string().regex(/^[\w-]+$/);
const source = (...types) => typed("base64", { media_type: z.enum(types), data: z.base64().min(1) });

const textBlock = typed("text", { text: filled, citations: z.array(z.unknown()).nullish(), cache_control });
const visibleBlocks = [
  textBlock,
  typed("image", { source: source("image/png", "image/jpeg", "image/gif", "image/webp"), cache_control }),
  typed("document", { source: source("application/pdf"), cache_control }),
];
const userBlock = oneOf(
  ...visibleBlocks,
  typed("tool_result", {
    tool_use_id: toolId,
    content: z.union([z.string(), z.array(oneOf(...visibleBlocks))]).optional(),
    is_error: z.boolean().optional(),
    cache_control,
  }).refine((block) => !block.is_error || block.content?.length > 0, "content cannot be empty if `is_error` is true"),
);
const assistantBlock = oneOf(
  textBlock,
  typed("thinking", { thinking: z.string(), signature: z.string() }),
  typed("redacted_thinking", { data: z.string() }),
  typed("tool_use", {
    id: toolId,
    name: z.string().min(1),
    input: z.record(z.string(), z.unknown()),
    caller: typed("direct").optional(),
    cache_control,
  }),
);
const message = (role, block) =>
  z.strictObject({
    role: z.literal(role),
    content: stringOr(block).refine((blocks) => blocks.length > 0, "all messages must have non-empty content"),
  });

const tool = z.strictObject({
  type: z.literal("custom").nullish(),
  name: z.string().regex(/^[\w-]{1,128}$/),
  description: z.string().optional(),
  input_schema: z.looseObject({ type: z.literal("object") }),
  input_examples: z.array(z.unknown()).optional(),
  strict: z.boolean().optional(),
  defer_loading: z.boolean().optional(),
  eager_input_streaming: z.boolean().nullish(),
  cache_control,
});

const effort = z.enum(["low", "medium", "high", "xhigh", "max"]).nullish();
const block_binding = z.strictObject({ prefix_mismatch_behavior: z.enum(["error", "drop_block"]).nullish() }).nullish();

const countSchema = z.strictObject({
  model: z.string(),
  messages: z
    .array(
      z.discriminatedUnion("role", [
        message("user", userBlock),
        message("assistant", assistantBlock),
        message("system", textBlock).extend({ output_config: z.strictObject({ effort }).optional() }),
      ]),
    )
    .min(1)
    .max(100_000),
  system: stringOr(textBlock).optional(),
  tools: z.array(tool).optional(),
  tool_choice: z
    .discriminatedUnion("type", [typed("auto", { disable_parallel_tool_use: z.boolean().optional() }), typed("none")], {
      error: "forced tool use is not supported for this model",
    })
    .optional(),
  thinking: z
    .discriminatedUnion(
      "type",
      [
        typed("adaptive", { display: z.enum(["summarized", "omitted", "updates"]).nullish(), block_binding }),
        typed("disabled"),
      ],
      { error: 'budgeted thinking is not supported for this model; use "adaptive"' },
    )
    .optional(),
  output_config: z
    .strictObject({
      effort,
      format: typed("json_schema", { schema: z.looseObject({}) }).nullish(),
    })
    .optional(),
  context_management: z
    .strictObject({ edits: z.array(typed("clear_thinking_20251015", { keep: z.literal("all") })) })
    .nullish(),
  speed: z.enum(["standard", "fast"]).nullish(),
  cache_control,
});

const createSchema = countSchema.extend({
  max_tokens: z.int().min(0).max(MAX_OUTPUT_TOKENS),
  stream: z.boolean().optional(),
  stop_sequences: z.array(filled).optional(),
  metadata: z.strictObject({ user_id: z.string().nullish() }).optional(),
  service_tier: z.enum(["auto", "standard_only"]).optional(),
  inference_geo: z.string().nullish(),
});

/** Each beta that Claude Code or the gateway asks for, and whether a request uses what only that beta allows. */
const betaFeatures = {
  "context-management-2025-06-27": (body) => body.context_management,
  "per-turn-control-2026-07-01": (body) => body.messages.some((message) => message.output_config),
  "thinking-binding-controls-2026-08-01": (body) => body.thinking?.block_binding,
  "thinking-display-updates-2026-08-18": (body) => body.thinking?.display === "updates",
};

export function checkRequest(body, { counting, betas = [] }) {
  const [issue] = (counting ? countSchema : createSchema).safeParse(body).error?.issues ?? [];
  // As in the API, the words of this error begin with a name that the sender chose.
  if (issue?.code === "unrecognized_keys")
    throw new Rejection(`${formatPath([...issue.path, issue.keys[0]])}: Extra inputs are not permitted`);
  if (issue) throw new Rejection(`${formatPath(issue.path)}: ${issue.message}`);
  const missing = Object.keys(betaFeatures).find((beta) => betaFeatures[beta](body) && !betas.includes(beta));
  if (missing) throw new Rejection(`This request needs the anthropic-beta header ${missing}`);
  if (![...MODELS, OLDER_MODEL].includes(body.model)) throw new Rejection(`model: ${body.model}`, 404);
  if (isBefore46(body.model)) checkOlderModel(body);
  if (body.thinking?.type === "disabled" && body.model.includes("opus-5")) {
    throw new Rejection("thinking: cannot be disabled for this model");
  }
  checkTools(body.tools ?? []);
  checkTurns(body.messages, counting);
  const prefixes = prefixesOf(body);
  checkBreakpoints(prefixes);
  if (body.thinking?.block_binding?.prefix_mismatch_behavior !== "drop_block") checkBindings(prefixes);
}

function checkOlderModel({ model, max_tokens, thinking, output_config, inference_geo }) {
  if (max_tokens > 64_000) throw new Rejection(`max_tokens: ${max_tokens} > 64000, the most that ${model} allows`);
  if (thinking?.type === "adaptive") throw new Rejection("adaptive thinking is not supported on this model");
  if (output_config?.effort && model.includes("haiku"))
    throw new Rejection("This model does not support the effort parameter.");
  if (inference_geo) throw new Rejection("inference_geo: is not supported on this model");
}

function checkTools(tools) {
  if (new Set(tools.map(({ name }) => name)).size < tools.length) throw new Rejection("tools: names must be unique");
  for (const [index, { strict, input_schema }] of tools.entries()) {
    const path = `tools.${index}.input_schema`;
    if (input_schema.oneOf || input_schema.anyOf || input_schema.allOf) {
      throw new Rejection(`${path}: does not support oneOf, allOf, or anyOf at the top level`);
    }
    if (strict) checkStrictSchema(input_schema, path);
  }
}

const STRICT_KEYWORDS = new Set(
  `type properties required additionalProperties items minItems enum const anyOf allOf
   $ref $defs $schema format pattern default description title`.split(/\s+/),
);
const STRICT_FORMATS = ["date-time", "time", "date", "duration", "email", "hostname", "uri", "ipv4", "ipv6", "uuid"];

function checkStrictSchema(schema, path) {
  const refuse = (problem) => {
    throw new Rejection(`${path}: ${problem} in a strict schema`);
  };
  const keyword = Object.keys(schema).find((key) => !STRICT_KEYWORDS.has(key));
  if (keyword) refuse(`'${keyword}' is not supported`);
  if (schema.minItems > 1) refuse("'minItems' must be 0 or 1");
  if (schema.format && !STRICT_FORMATS.includes(schema.format)) refuse(`format '${schema.format}' is not supported`);
  if ([schema.type].flat().includes("object") && schema.additionalProperties !== false) {
    refuse("'additionalProperties' must be false");
  }
  const children = [
    schema.properties,
    schema.$defs,
    schema.anyOf,
    schema.allOf,
    schema.items && { "[]": schema.items },
  ];
  for (const [name, child] of children.flatMap((group) => Object.entries(group ?? {}))) {
    checkStrictSchema(child, `${path}.${name}`);
  }
}

function checkTurns(messages, counting) {
  if (messages[0].role !== "user") throw new Rejection('messages: the first message must use the "user" role');
  if (!counting && messages.at(-1).role === "assistant") {
    throw new Rejection(
      "This model does not support assistant prefill. The conversation must end with a user message.",
    );
  }
  const seen = new Set();
  let open = [];
  for (const [index, { content }] of messages.entries()) {
    const blocks = blocksOf(content);
    const leading = blocks.slice(0, open.length).map((block) => block.tool_use_id);
    const missing = open.filter((id) => !leading.includes(id));
    if (missing.length > 0) {
      throw new Rejection(
        `messages.${index}: \`tool_use\` ids were found without \`tool_result\` blocks immediately after: ${missing}`,
      );
    }
    const stray = blocks.slice(open.length).find((block) => block.type === "tool_result");
    if (stray) throw new Rejection(`messages.${index}: unexpected \`tool_use_id\` found: ${stray.tool_use_id}`);
    open = blocks.filter((block) => block.type === "tool_use").map((block) => block.id);
    for (const id of open) {
      if (seen.has(id)) throw new Rejection(`messages.${index}: \`tool_use\` ids must be unique`);
      seen.add(id);
    }
    if (blocks.at(-1).type === "thinking") {
      throw new Rejection(`messages.${index}: The final block in an assistant message cannot be \`thinking\`.`);
    }
  }
}

function checkBreakpoints(prefixes) {
  const breakpoints = prefixes.filter((prefix) => prefix.marker).length;
  if (breakpoints > MAX_BREAKPOINTS) {
    throw new Rejection(`A maximum of 4 blocks with cache_control may be provided. Found ${breakpoints}.`);
  }
}

function checkBindings(prefixes) {
  let beforeMessage = "";
  for (const [index, { block, message }] of prefixes.entries()) {
    const previous = prefixes[index - 1];
    if (previous && previous.message !== message) beforeMessage = previous.hash;
    if (block.type === "thinking" && block.signature !== signThinking(beforeMessage, block.thinking)) {
      const place = `messages.${message}.content.${index - prefixes.findIndex((prefix) => prefix.message === message)}`;
      throw new Rejection(
        `${place}: Invalid \`signature\` in \`thinking\` block. The block is bound to a different conversation.`,
      );
    }
  }
}
