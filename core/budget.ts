import type { Usage } from "./contracts/agent.ts";
import { type Quote, roundUsd } from "./models.ts";

/** A reply cut shorter than this is money spent on nothing usable. */
const MIN_OUTPUT_TOKENS = 1024;

export type Fit =
  | { verdict: "granted"; reservedUsd: number; maxTokens: number | null }
  /** `refine`: count the prompt's tokens and ask again. `wait`: calls in flight may leave some money unused. */
  | { verdict: "refine" | "wait" | "exhausted" | "unpriced" };

type BudgetState = { budgetUsd: number | null; spentUsd: number; reservedUsd: number };

/** Decides whether a call's worst case fits a budget, with a lower `max_tokens` if that is what it takes. */
export function fitCall({ budgetUsd, spentUsd, reservedUsd }: BudgetState, quote: Quote | null): Fit {
  if (!quote)
    return budgetUsd === null ? { verdict: "granted", reservedUsd: 0, maxTokens: null } : { verdict: "unpriced" };
  const worstCase = (maxTokens: number) => roundUsd(quote.inputUsd + maxTokens * quote.outputUsdPerToken);
  const grant = (maxTokens: number): Fit => ({ verdict: "granted", reservedUsd: worstCase(maxTokens), maxTokens });
  if (budgetUsd === null) return grant(quote.maxTokens);

  const availableUsd = roundUsd(budgetUsd - spentUsd - reservedUsd);
  if (worstCase(quote.maxTokens) <= availableUsd) return grant(quote.maxTokens);
  if (!quote.refined) return { verdict: "refine" };
  if (reservedUsd > 0) return { verdict: "wait" };
  const affordableTokens = Math.floor((availableUsd - quote.inputUsd) / quote.outputUsdPerToken);
  return affordableTokens >= MIN_OUTPUT_TOKENS ? grant(affordableTokens) : { verdict: "exhausted" };
}

/** Answers a repeated request as the first was answered: its call may be under way, so its money must stay set aside. */
export function grantAgain({ reservedUsd }: { reservedUsd: number }, quote: Quote | null) {
  const paidTokens = quote?.outputUsdPerToken ? (reservedUsd - quote.inputUsd) / quote.outputUsdPerToken : Infinity;
  return {
    verdict: "granted",
    reservedUsd,
    maxTokens: quote && Math.min(quote.maxTokens, Math.round(paidTokens)),
  } as const;
}

export const totalReserved = (rows: readonly { reservedUsd: number }[]) =>
  rows.reduce((sum, row) => sum + row.reservedUsd, 0);

/** What a call cost. `estimated` says that the API never gave its final count. */
export type CallCost = { costUsd: number; usage?: Usage; estimated?: boolean };
