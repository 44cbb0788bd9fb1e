import { tail } from "../../core/text.ts";
import type { SandboxedProcess } from "../sandbox/sandbox.ts";
import { settlesWithin } from "../timing.ts";

/** More than is shown, so that a secret at the cut is masked whole. */
const KEPT_STDERR_CHARS = 40_000;
const STDERR_DRAIN_MS = 200;

type ProcessExit = {
  /** Completes "The process …". */
  cause: string;
  stderr: string;
  /** Whether a signal ended it. bubblewrap reports that as exit code 128 plus the signal's number. */
  wasKilled: boolean;
};

/** Resolves when the process has ended, for whatever reason. */
export function watchExit({ child }: SandboxedProcess): Promise<ProcessExit> {
  let stderr = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    stderr = tail(stderr + text, KEPT_STDERR_CHARS);
  });
  const drained = new Promise((resolve) => child.stderr.once("close", resolve));
  return new Promise((resolve) => {
    child.on("error", (error) => resolve({ cause: `could not start: ${error.message}`, stderr, wasKilled: false }));
    child.on("exit", async (code, signal) => {
      await settlesWithin(drained, STDERR_DRAIN_MS);
      const cause = signal ? `was killed by ${signal}` : `ended with exit code ${code}`;
      resolve({ cause, stderr, wasKilled: code === null || code > 128 });
    });
  });
}

export function describeExit(
  who: string,
  { cause, stderr }: ProcessExit,
  mask: { apply(text: string): string },
): string {
  return `${who} ${cause}. ${tail(mask.apply(stderr), 2000)}`.trim();
}
