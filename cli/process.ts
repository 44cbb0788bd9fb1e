import { once } from "node:events";
import { codeOf, exitCodes } from "./errors.ts";
import { note } from "./terminal/output.ts";

/** One Ctrl-C arrives twice, from the terminal and through `cw.js`. Signals this close together count as one. */
const SAME_SIGNAL_MS = 1000;
const KILLED_EXIT_CODE = 137;

let interruption: AbortController | undefined;

export function prepareProcess(onCrash: (error: unknown) => void): void {
  // Node's notices about its own experimental modules mean nothing to our users.
  process.removeAllListeners("warning");
  process.on("uncaughtException", onCrash);
  for (const stream of [process.stdout, process.stderr]) stream.on("error", onOutputError);
  // If the launcher, `cw.js`, is killed, this process ends at once too, which frees the data folder for a restart.
  process.on("disconnect", () => process.exit(KILLED_EXIT_CODE));
  process.channel?.unref();
}

/** When the reader of our output goes away, a command that only prints ends. One that has started work carries on. */
function onOutputError(error: Error): void {
  if (codeOf(error) !== "EPIPE" && codeOf(error) !== "EIO") throw error;
  if (!interruption) process.exit(0);
}

/** Aborts on Ctrl-C, SIGTERM or a hang-up, so that the command can wind down. A second Ctrl-C ends it at once. */
export function catchInterrupts(): AbortSignal {
  if (interruption) return interruption.signal;
  const controller = new AbortController();
  interruption = controller;
  let firstAt: number | undefined;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      firstAt ??= Date.now();
      if (signal === "SIGINT" && Date.now() - firstAt > SAME_SIGNAL_MS) process.exit(exitCodes.interrupted);
      controller.abort();
    });
  }
  return controller.signal;
}

/** Keeps a server or a runner going until Ctrl-C or its own failure, and then stops it. */
export async function runUntilInterrupted(service: { failure: Promise<never>; stop(): Promise<void> }): Promise<void> {
  const signal = catchInterrupts();
  try {
    if (!signal.aborted) await Promise.race([once(signal, "abort"), service.failure]);
    note("Saving work and stopping…");
  } finally {
    await service.stop();
  }
}
