import type { Message } from "../core/contracts/inbox.ts";

/** Maps what a person typed to one of an inbox item's options, by text or by number. Anything else is kept as typed. */
export function responseFor({ options }: Message, typed: string): string {
  const wanted = typed.trim().toLowerCase();
  const byNumber = /^\d+$/.test(wanted) ? options[Number(wanted) - 1] : undefined;
  return options.find((option) => option.toLowerCase() === wanted) ?? byNumber ?? typed;
}
