import { messageOf } from "../core/errors.ts";

export const exitCodes = { failure: 1, usage: 2, needsPerson: 3, interrupted: 130 } as const;

/** An expected failure, which needs no stack trace. An empty message means that it has been printed already. */
export class CliError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = exitCodes.failure) {
    super(message);
    this.name = "CliError";
    this.exitCode = exitCode;
  }
}

export const usageError = (message: string) => new CliError(message, exitCodes.usage);

export function explain(error: unknown): { message: string; exitCode: number } {
  if (error instanceof CliError) return { message: error.message, exitCode: error.exitCode };
  const stack = process.env.CW_DEBUG && error instanceof Error ? error.stack : undefined;
  return { message: stack ?? messageOf(error), exitCode: exitCodes.failure };
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}
