import { stripVTControlCharacters } from "node:util";
import picocolors from "picocolors";

export const colors = picocolors.createColors(
  Boolean(process.stdout.isTTY) && !process.env.NO_COLOR && process.env.TERM !== "dumb",
);

/** Control characters other than tab and newline, and the marks that reorder the text around them. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Text from users, agents and repositories must not be able to drive the terminal. */
export function safeText(text: string): string {
  return stripVTControlCharacters(text).replace(/\r\n?/g, "\n").replace(UNSAFE, "\ufffd");
}

export function safeLine(text: string): string {
  return safeText(text).replace(/[\t\n\u2028\u2029]+/g, " ");
}

export function indent(text: string, prefix = "  "): string {
  return text.replace(/^(?=.)/gm, prefix);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** For what is not the command's result: warnings, progress under --json, errors. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function warn(text: string): void {
  note(`${colors.yellow("warning:")} ${safeText(text)}`);
}

export function printJson(value: unknown, indentation = 2): void {
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  print(JSON.stringify(value, null, indentation).replace(UNSAFE, escaped));
}

/** Resolves once everything written has left the process, which exiting would otherwise cut short. */
export async function flush(): Promise<void> {
  const streams = [process.stdout, process.stderr];
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write("", resolve))));
}
