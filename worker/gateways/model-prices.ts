/** Finds a model's prices and limits: in `CW_MODELS`, else in our own table, else in Pydantic's list of prices. */
import type { ModelPrice } from "@pydantic/genai-prices";
import { BEFORE_4_6, type Model, readModels, UNKNOWN_MODEL_LIMITS, US_ONLY_FACTOR } from "../../core/models.ts";

const BEFORE_4_6_ID = /^claude-(v1|[23]|[a-z]+-4-[015]$)/;

/** Every model call needs the table, and the setting seldom changes. */
let table: { overridesJson: string | undefined; models: Map<string, Model> } | undefined;

export async function findModel(overridesJson: string | undefined, id: string): Promise<Model | undefined> {
  if (!table || table.overridesJson !== overridesJson) table = { overridesJson, models: readModels(overridesJson) };
  return table.models.get(id) ?? listedModel(id);
}

/** The list is large, so it is loaded only for a model that the table lacks. It is bundled, and fetches nothing. */
async function listedModel(id: string): Promise<Model | undefined> {
  const { calcPrice } = await import("@pydantic/genai-prices");
  const listed = calcPrice({}, id);
  if (!listed) return undefined;
  const { input_mtok: input, output_mtok: output, cache_read_mtok: cacheRead = input } = listed.model_price;
  if (!input || !output || !cacheRead) return undefined;
  return {
    ...UNKNOWN_MODEL_LIMITS,
    usOnlyFactor: US_ONLY_FACTOR,
    adaptiveThinking: true,
    ...(BEFORE_4_6_ID.test(listed.model.id) && { ...BEFORE_4_6, ...UNKNOWN_MODEL_LIMITS }),
    ...(listed.model.context_window && { contextTokens: listed.model.context_window }),
    input: baseOf(input),
    output: baseOf(output),
    cacheRead: baseOf(cacheRead),
    longPrompt: longPromptOf([input, output, cacheRead]),
  };
}

type Price = NonNullable<ModelPrice[string]>;

const baseOf = (price: Price) => (typeof price === "number" ? price : price.base);

/** Our table has one step for long prompts, so several tiers become the earliest start with the steepest rise. */
function longPromptOf(prices: Price[]): Model["longPrompt"] {
  const steps = prices.flatMap((price) =>
    typeof price === "number" ? [] : price.tiers.map((tier) => ({ start: tier.start, rise: tier.price / price.base })),
  );
  if (steps.length === 0) return undefined;
  return {
    overTokens: Math.min(...steps.map(({ start }) => start)),
    factor: Math.max(1, ...steps.map(({ rise }) => rise)),
  };
}
