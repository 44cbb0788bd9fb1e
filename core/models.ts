import { z } from "zod";
import type { Usage } from "./contracts/agent.ts";

export const US_ONLY_FACTOR = 1.1;

/** Prices are dollars per million tokens. */
const modelSchema = z.strictObject({
  input: z.number().min(0),
  output: z.number().min(0),
  cacheRead: z.number().min(0),
  contextTokens: z.int().min(1).default(1_000_000),
  maxOutputTokens: z.int().min(1).default(128_000),
  /** Every price is multiplied by `factor` when the prompt is longer than `overTokens`. */
  longPrompt: z.strictObject({ overTokens: z.int(), factor: z.number().min(1) }).optional(),
  /** Every price is multiplied by this when the API reports that it ran the call in the United States only. */
  usOnlyFactor: z.number().min(1).default(US_ONLY_FACTOR),
  /** False for a model that refuses requests with adaptive thinking. */
  adaptiveThinking: z.boolean().default(true),
});
export type Model = z.output<typeof modelSchema>;

export const DEFAULT_MODEL = "claude-opus-5-5";

/** How the models before Claude 4.6 differ from the defaults. */
export const BEFORE_4_6 = { contextTokens: 200_000, maxOutputTokens: 64_000, usOnlyFactor: 1, adaptiveThinking: false };

const OPUS = { input: 5, output: 25, cacheRead: 0.5 };
const HAIKU_4_5 = { input: 1, output: 5, cacheRead: 0.1, ...BEFORE_4_6 };

/** From Anthropic's "Pricing" page of December 2026. The price of Mythos 5.2 is second-hand. */
const knownModels: Record<string, z.input<typeof modelSchema>> = {
  "claude-fable-5-2": { input: 8, output: 40, cacheRead: 0.2 },
  "claude-fable-5-1": { input: 10, output: 50, cacheRead: 0.25 },
  "claude-fable-5": { input: 10, output: 50, cacheRead: 1 },
  "claude-mythos-5-2": { input: 8, output: 40, cacheRead: 0.2 },
  "claude-mythos-5-1": { input: 10, output: 50, cacheRead: 0.25 },
  "claude-mythos-5": { input: 10, output: 50, cacheRead: 1 },
  "claude-opus-5-5": { input: 4, output: 20, cacheRead: 0.2 },
  "claude-opus-5": OPUS,
  "claude-opus-4-8": OPUS,
  "claude-opus-4-7": OPUS,
  "claude-opus-4-6": OPUS,
  "claude-opus-4-5": { ...OPUS, ...BEFORE_4_6 },
  "claude-opus-4-5-20251101": { ...OPUS, ...BEFORE_4_6 },
  "claude-sonnet-5-5": { input: 2, output: 10, cacheRead: 0.1 },
  "claude-sonnet-5": { input: 2, output: 10, cacheRead: 0.2 },
  "claude-sonnet-4-6": { input: 3, output: 15, cacheRead: 0.3 },
  "claude-haiku-5-5": { input: 0.1, output: 0.5, cacheRead: 0.01, longPrompt: { overTokens: 100_000, factor: 5 } },
  "claude-haiku-4-5": HAIKU_4_5,
  "claude-haiku-4-5-20251001": HAIKU_4_5,
};

/** The limits that are assumed for a model that is not in the table. */
export const UNKNOWN_MODEL_LIMITS = { contextTokens: 200_000, maxOutputTokens: 32_000 };

const SHORT_CACHE_WRITE_FACTOR = 1.25;
const LONG_CACHE_WRITE_FACTOR = 2;

export function readModels(overridesJson: string | undefined): Map<string, Model> {
  const table = z.record(z.string(), modelSchema).parse({ ...knownModels, ...JSON.parse(overridesJson || "{}") });
  return new Map(Object.entries(table));
}

/** Rounds to a billionth of a dollar, so that sums of many small charges gather no floating-point error. */
export const roundUsd = (amount: number) => Math.round(amount * 1e9) / 1e9;

const perToken = (model: Model, promptTokens: number) =>
  (model.longPrompt && promptTokens > model.longPrompt.overTokens ? model.longPrompt.factor : 1) / 1e6;

/** `longCacheWriteTokens` is the part of `cacheWriteTokens` that is kept for an hour. */
export function costOf(model: Model, usage: Usage, { longCacheWriteTokens = 0, usOnly = false } = {}): number {
  const promptTokens = usage.inputTokens + usage.cacheReadTokens + usage.cacheWriteTokens;
  const writes =
    (usage.cacheWriteTokens - longCacheWriteTokens) * SHORT_CACHE_WRITE_FACTOR +
    longCacheWriteTokens * LONG_CACHE_WRITE_FACTOR;
  const dollarsPerMillion =
    (usage.inputTokens + writes) * model.input +
    usage.cacheReadTokens * model.cacheRead +
    usage.outputTokens * model.output;
  return roundUsd(dollarsPerMillion * perToken(model, promptTokens) * (usOnly ? model.usOnlyFactor : 1));
}

/** The most that a call can cost. `refined` means that `inputUsd` is already as exact as it can be made. */
export type Quote = { inputUsd: number; outputUsdPerToken: number; maxTokens: number; refined: boolean };

export function quoteCall(
  model: Model,
  call: { promptTokens: number; maxTokens: number; longCache: boolean; refined: boolean },
): Quote {
  // An Anthropic workspace can make every call US-only, and only the reply says so.
  const scale = perToken(model, call.promptTokens) * model.usOnlyFactor;
  const writeFactor = call.longCache ? LONG_CACHE_WRITE_FACTOR : SHORT_CACHE_WRITE_FACTOR;
  return {
    inputUsd: call.promptTokens * Math.max(model.input * writeFactor, model.cacheRead) * scale,
    outputUsdPerToken: model.output * scale,
    maxTokens: call.maxTokens,
    refined: call.refined,
  };
}
