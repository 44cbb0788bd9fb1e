/** The prompt as the API sees it: one row of blocks (tools, system, messages) to count, cache and sign. */
import { createHash } from "node:crypto";

export const CHARS_PER_TOKEN = 4;
const MEDIA_TOKENS = 1500;
const MIN_CACHED_TOKENS = 1024;
const LOOKBACK_BLOCKS = 20;

export const blocksOf = (content = []) => (typeof content === "string" ? [{ type: "text", text: content }] : content);

export const textOf = (content) =>
  blocksOf(content)
    .filter((block) => block.type === "text")
    .map((block) => block.text)
    .join("\n");

const digest = (value) => createHash("sha256").update(value).digest("base64");

function tokensOf(block) {
  if (block.type === "image" || block.type === "document") return MEDIA_TOKENS;
  if (block.type === "tool_result") return blocksOf(block.content).reduce((sum, part) => sum + tokensOf(part), 5);
  return Math.ceil((block.text ?? block.thinking ?? JSON.stringify(block)).length / CHARS_PER_TOKEN);
}

/** The order of a block's own fields and its cache marker are no part of the prompt. */
function canonical({ cache_control: _marker, ...block }) {
  const fields = Object.entries(block).filter(([, value]) => value !== null);
  return JSON.stringify(fields.sort(([a], [b]) => a.localeCompare(b)));
}

/** For each block: the hash and the tokens of everything up to and including it. */
export function prefixesOf(body) {
  const row = [
    ...(body.tools ?? []).map((block) => ({ role: "tool", block })),
    ...blocksOf(body.system).map((block) => ({ role: "system", block })),
    ...body.messages.flatMap(({ role, content }, message) =>
      blocksOf(content).map((block) => ({ role, block, message })),
    ),
  ];
  let hash = "";
  let tokens = 0;
  return row.map(({ role, block, message }, index) => {
    hash = digest(hash + role + canonical(block));
    tokens += tokensOf(block);
    const marker = block.cache_control ?? (index === row.length - 1 ? body.cache_control : null);
    return { block, message, hash, tokens, marker };
  });
}

export const promptTokens = (body) => prefixesOf(body).at(-1).tokens;

/** Binds a thinking block to its own text and to everything before its message. */
export const signThinking = (prefixHash, thinking) => digest(`${prefixHash}:${thinking}`);

export function createPromptCache() {
  const stored = new Set();
  return {
    /** Reads the longest stored prefix near a breakpoint, writes the rest, and returns the input counters. */
    account({ key, body }) {
      const prefixes = prefixesOf(body);
      const name = (prefix) => `${key}:${body.model}:${prefix.hash}`;
      const breakpoints = prefixes.filter((prefix) => prefix.marker && prefix.tokens >= MIN_CACHED_TOKENS);
      const hits = breakpoints.flatMap((breakpoint) => {
        const end = prefixes.indexOf(breakpoint) + 1;
        return prefixes.slice(Math.max(0, end - LOOKBACK_BLOCKS), end).filter((prefix) => stored.has(name(prefix)));
      });
      for (const breakpoint of breakpoints) stored.add(name(breakpoint));

      const read = Math.max(0, ...hits.map((hit) => hit.tokens));
      const cached = breakpoints.at(-1)?.tokens ?? 0;
      const forAnHour = Math.max(read, breakpoints.findLast(({ marker }) => marker.ttl === "1h")?.tokens ?? 0);
      return {
        input_tokens: prefixes.at(-1).tokens - cached,
        cache_read_input_tokens: read,
        cache_creation_input_tokens: cached - read,
        cache_creation: { ephemeral_5m_input_tokens: cached - forAnHour, ephemeral_1h_input_tokens: forAnHour - read },
      };
    },
  };
}
