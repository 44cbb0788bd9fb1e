import { readFile } from "node:fs/promises";
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../core/errors.ts";
import { CliError, exitCodes, usageError } from "../errors.ts";

const DISCARD_MS = 30;

export const isInteractive = () => Boolean(process.stdin.isTTY && process.stderr.isTTY);

/** Discards keys that were pressed before a question appeared, so that they are not taken as its answer. */
export async function discardTypedAhead(): Promise<void> {
  process.stdin.setRawMode(true).resume();
  await delay(DISCARD_MS);
  process.stdin.pause().setRawMode(false);
}

/** Reads a line. Undefined after Ctrl-D, Ctrl-C or `signal`. */
export async function ask(prompt: string, options: { hidden?: boolean; signal?: AbortSignal } = {}) {
  const output = options.hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (options.hidden) process.stderr.write(prompt);
  const closed = new Promise<undefined>((resolve) => terminal.once("close", () => resolve(undefined)));
  // While it reads, the terminal sends Ctrl-C as a key and not as a signal.
  terminal.once("SIGINT", () => {
    terminal.close();
    if (process.emit("SIGINT", "SIGINT")) return;
    process.stderr.write("\n");
    process.exit(exitCodes.interrupted);
  });
  const question = terminal.question(prompt, { signal: options.signal }).catch(() => undefined);
  const answer = await Promise.race([question, closed]);
  terminal.close();
  if (options.hidden || answer === undefined) process.stderr.write("\n");
  return answer;
}

function decode(bytes: Uint8Array, source: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new CliError(`${source} is not UTF-8 text.`);
  }
}

/** A file's text, or with `-` standard input's. */
export async function readText(path: string): Promise<string> {
  if (path === "-") return decode(await buffer(process.stdin), "Standard input");
  const bytes = await readFile(path).catch((error) => {
    throw new CliError(`Cannot read ${path}: ${messageOf(error)}`);
  });
  return decode(bytes, path);
}

/** Returns the argument, or the text of standard input if the argument is `-`. */
export const textOrStdin = async (text: string) => (text === "-" ? (await readText("-")).trimEnd() : text);

/** What was piped in, without its last line break. Empty on a terminal. */
export const readPiped = async () => (process.stdin.isTTY ? "" : (await readText("-")).replace(/\r?\n$/, ""));

/** Reads a secret from a pipe, or else `fallback`, or else a hidden prompt, so it stays out of the shell's history. */
export async function readSecret(noun: string, fallback?: string): Promise<string> {
  const piped = await readPiped();
  const secret = piped || fallback || (isInteractive() && (await ask(`${noun}: `, { hidden: true })));
  if (!secret) throw usageError(`${noun}: none was given. Pipe it to this command, or run it in a terminal.`);
  return secret;
}

export async function confirm(question: string, confirmed: boolean | undefined): Promise<void> {
  if (confirmed) return;
  if (!isInteractive()) throw usageError(`${question} Add --yes to confirm.`);
  if (!/^y(es)?$/i.test((await ask(`${question} [y/N] `))?.trim() ?? "")) throw new CliError("Nothing was changed.");
}
