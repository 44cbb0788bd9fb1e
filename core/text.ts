const encoder = new TextEncoder();

export function byteLength(text: string): number {
  return encoder.encode(text).length;
}

export function head(text: string, maxChars: number): string {
  return text.length <= maxChars ? text : `${text.slice(0, maxChars - 1).toWellFormed()}…`;
}

export function tail(text: string, maxChars: number): string {
  return text.length <= maxChars ? text : `…${text.slice(1 - maxChars).toWellFormed()}`;
}

export const firstLine = (text: string) => text.split("\n", 1)[0] ?? "";

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/** "a, b, c and 4 more". */
export function listOf(items: readonly string[], max = 8): string {
  const shown = items.slice(0, max).join(", ");
  return items.length > max ? `${shown} and ${items.length - max} more` : shown;
}

export const withoutEndSlashes = (text: string) => text.replace(/\/+$/, "");

const MAX_SLUG_CHARS = 48;

/** Letters and digits of any script, joined by hyphens: safe as one component of a git ref. */
export function slugify(name: string, fallback: string): string {
  const words =
    name
      .normalize("NFC")
      .toLowerCase()
      .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? [];
  return [...words.join("-")].slice(0, MAX_SLUG_CHARS).join("").replace(/-$/, "") || fallback;
}

export function formatUsd(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.01 ? 4 : 2)}`;
}

export type Spend = { spentUsd: number; estimatedUsd?: number; budgetUsd?: number | null };

/** Such as "$3.10 of $25.00 ($0.04 estimated)". A server of an earlier version gives no `estimatedUsd`. */
export function formatSpend({ spentUsd, estimatedUsd, budgetUsd = null }: Spend): string {
  const budget = budgetUsd === null ? "" : ` of ${formatUsd(budgetUsd)}`;
  return `${formatUsd(spentUsd)}${budget}${estimatedUsd ? ` (${formatUsd(estimatedUsd)} estimated)` : ""}`;
}
