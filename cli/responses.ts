import type { Message } from "../core/contracts/inbox.ts";

/** Reads what a person typed as one of a message's options, by text or by number, or else as their own words. */
export function responseFor({ options }: Message, typed: string): string {
  const wanted = typed.trim().toLowerCase();
  const byNumber = /^\d+$/.test(wanted) ? options[Number(wanted) - 1] : undefined;
  return options.find((option) => option.toLowerCase() === wanted) ?? byNumber ?? typed;
}
