import { once } from "node:events";
import { codeOf, exitCodes } from "./errors.ts";
import { note } from "./terminal/output.ts";

/** A terminal signals both the launcher and this process, and the launcher passes its signal on: that is one Ctrl-C. */
const SAME_SIGNAL_MS = 1000;
const KILLED_EXIT_CODE = 137;

let interruption: AbortController | undefined;

export function prepareProcess(onCrash: (error: unknown) => void): void {
  // Node's notices about its own experimental modules mean nothing to our users.
  process.removeAllListeners("warning");
  process.on("uncaughtException", onCrash);
  for (const stream of [process.stdout, process.stderr]) stream.on("error", onOutputError);
  // Whoever killed the launcher meant to kill us. Leaving at once frees the data folder for a restart.
  process.on("disconnect", () => process.exit(KILLED_EXIT_CODE));
  process.channel?.unref();
}

/** With nobody reading, a command that only prints is done; one that has started work carries on. */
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
