import { randomUUID } from "node:crypto";
import { closeSync, constants, openSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { dirname, join } from "node:path";
import { MAX_EXCERPT_CHARS } from "../../core/limits.ts";
import { head, plural, tail } from "../../core/text.ts";
import type { RunContext } from "../context.ts";
import { fullDiskOutcome } from "../full-disk.ts";
import { maskSecrets } from "../mask.ts";
import { OutcomeError } from "../outcome-error.ts";
import type { Environment } from "./environment.ts";
import type { Exit, ProcessTree } from "./launch.ts";
import type { Sandbox } from "./sandbox.ts";
import { trustedShells } from "./shell-pool.ts";

export type ShellResult = {
  /** `missing` is the shell's "not found" or "not executable"; `killed` is a SIGKILL that we did not send. */
  ending: "passed" | "failed" | "missing" | "timeout" | "killed";
  /** A line on how it ended, then the end of its output with secrets masked. It is short enough for a report. */
  log: string;
};

type ShellCommand = {
  label: string;
  command: string;
  timeoutMs: number;
  env?: Environment;
  onStart?(tree: ProcessTree): void;
};

const LOG_CHARS = MAX_EXCERPT_CHARS - 2000;
/** More than the log and the longest secret together, so that a secret cut in two is never shown. */
const KEPT_CHARS = 4 * MAX_EXCERPT_CHARS;
const SILENCE_AFTER_EXIT_MS = 1000;

/** Runs a project's or a task's command, sending its output to the transcript. Throws `stopped` when told to stop. */
export async function runShell(sandbox: Sandbox, context: RunContext<unknown>, shell: ShellCommand) {
  const { channel, signal, spec } = context;
  const block = randomUUID();
  await channel.write({ type: "note", block: `${block}-start`, text: `${shell.label}: ${shell.command}` });
  const { tree, output } = await startPiped(sandbox, shell);
  shell.onStart?.(tree);
  let timedOut = false;
  const stop = () => void tree.kill();
  const timer = setTimeout(() => {
    timedOut = true;
    stop();
  }, shell.timeoutMs);
  const ended = tree.ended.finally(() => clearTimeout(timer));
  const gone = ended.catch(() => {});
  signal.addEventListener("abort", stop);
  if (signal.aborted) stop();
  try {
    let kept = "";
    for await (const text of chunksOf(output, gone)) {
      kept = (kept + text).slice(-KEPT_CHARS);
      await channel.write({ type: "output", block, text });
    }
    const exit = await ended;
    if (signal.aborted) throw new OutcomeError({ kind: "stopped" });
    const [ending, words] = describe(exit, timedOut ? shell.timeoutMs : null);
    const mask = (text: string) => maskSecrets(text, spec.project.secrets);
    const headline = `${shell.label} \`${head(mask(shell.command), 300)}\` ${words}.`;
    const log = `${headline}\n${tail(mask(kept), LOG_CHARS)}`.trimEnd();
    const fullDisk = ending !== "passed" && (await fullDiskOutcome(dirname(context.directory), log, "command"));
    if (fullDisk) throw new OutcomeError(fullDisk);
    return { ending, log } satisfies ShellResult;
  } finally {
    signal.removeEventListener("abort", stop);
    output.destroy();
    await tree.kill();
  }
}

function describe({ code, signal }: Exit, timeoutMs: number | null): [ShellResult["ending"], string] {
  if (timeoutMs !== null) return ["timeout", `did not finish within ${plural(timeoutMs / 1000, "second")}`];
  if (code === 0) return ["passed", "passed"];
  if (signal === "SIGKILL" || code === 137) return ["killed", "was killed, perhaps for lack of memory"];
  if (code === 126 || code === 127) return ["missing", `was not found or could not be run (exit code ${code})`];
  return ["failed", code === null ? `was ended by ${signal}` : `failed with exit code ${code}`];
}

/** Uses a FIFO, which keeps stdout and stderr in order. Node's pipes are sockets, where `echo > /dev/stderr` fails. */
async function startPiped(
  sandbox: Sandbox,
  { command, env }: ShellCommand,
): Promise<{ tree: ProcessTree; output: Socket }> {
  const path = join(sandbox.directory, `output-${randomUUID()}`);
  await trustedShells.run({ command: ["mkfifo", path], cwd: "/", env: { PATH: sandbox.machine.env.PATH } });
  const readEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writeEnd = openSync(path, constants.O_WRONLY);
  const output = new Socket({ fd: readEnd, readable: true, writable: false }).setEncoding("utf8");
  try {
    return { tree: sandbox.start(sandbox.machine.shell, ["-c", command], { output: writeEnd, env }), output };
  } finally {
    closeSync(writeEnd);
    rmSync(path);
  }
}

/** Reads until the pipe closes, or falls silent after the command has ended: a stray process may hold it open. */
async function* chunksOf(output: Socket, gone: Promise<unknown>): AsyncGenerator<string> {
  let isWaiting = true;
  let timer: NodeJS.Timeout | undefined;
  gone.then(() => {
    timer = setTimeout(() => isWaiting && output.push(null), SILENCE_AFTER_EXIT_MS).unref();
  });
  for await (const text of output) {
    isWaiting = false;
    yield text;
    isWaiting = true;
    timer?.refresh();
  }
  isWaiting = false;
}
