import { z } from "zod";
import type { CallCost } from "../../core/budget.ts";
import { costOf, type Model } from "../../core/models.ts";

const tokens = z.int().min(0).nullish();
export const usageSchema = z.object({
  input_tokens: tokens,
  output_tokens: tokens,
  cache_read_input_tokens: tokens,
  cache_creation_input_tokens: tokens,
  cache_creation: z.object({ ephemeral_1h_input_tokens: tokens }).nullish(),
  inference_geo: z.string().nullish(),
});
type ReportedUsage = z.output<typeof usageSchema>;

/** This errs towards a higher cost: ordinary text has three to four characters a token. */
const CHARS_PER_OUTPUT_TOKEN = 2;

type Reservation = { maxTokens: number; reservedUsd: number };

/** Adds up what a reply has cost so far, from the counts that the API reports and the output that was seen. */
export class UsageMeter {
  readonly #model: Model | undefined;
  readonly #reservation: Reservation;
  #reported: ReportedUsage | undefined;
  #isFinal = false;
  outputChars = 0;

  constructor(model: Model | undefined, reservation: Reservation) {
    this.#model = model;
    this.#reservation = reservation;
  }

  /** Counts are cumulative, and a later report leaves out or nulls those that it does not repeat. */
  report(usage: ReportedUsage, { isFinal }: { isFinal: boolean }): void {
    const given = Object.entries(usage).filter(([, value]) => value !== null);
    this.#reported = { ...this.#reported, ...Object.fromEntries(given) };
    this.#isFinal = isFinal;
  }

  /** Undefined until the API has reported something. An estimate never passes what the budgets have set aside. */
  cost(): CallCost | undefined {
    const reported = this.#reported;
    if (!reported) return undefined;
    const { maxTokens, reservedUsd } = this.#reservation;
    const seenTokens = this.#isFinal ? 0 : Math.min(maxTokens, Math.ceil(this.outputChars / CHARS_PER_OUTPUT_TOKEN));
    const usage = {
      inputTokens: reported.input_tokens ?? 0,
      outputTokens: Math.max(reported.output_tokens ?? 0, seenTokens),
      cacheReadTokens: reported.cache_read_input_tokens ?? 0,
      cacheWriteTokens: reported.cache_creation_input_tokens ?? 0,
    };
    const billing = {
      longCacheWriteTokens: reported.cache_creation?.ephemeral_1h_input_tokens ?? 0,
      usOnly: reported.inference_geo === "us",
    };
    const costUsd = this.#model ? costOf(this.#model, usage, billing) : 0;
    return this.#isFinal ? { costUsd, usage } : { costUsd: Math.min(costUsd, reservedUsd), usage, estimated: true };
  }
}
