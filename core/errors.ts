import type { z } from "zod";

const statusByCode = {
  INVALID_OPERATION: 400,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  CONFLICT: 409,
  LIMIT_EXCEEDED: 413,
  VALIDATION_ERROR: 422,
  LOCKED: 423,
  RATE_LIMITED: 429,
  INTERNAL_ERROR: 500,
  UPSTREAM_ERROR: 502,
  UNAVAILABLE: 503,
} as const;

type ErrorCode = keyof typeof statusByCode;
type ErrorDetails = Record<string, unknown>;
export type ErrorData = { code: ErrorCode; message: string; details?: ErrorDetails };

/** An expected failure whose message is fit to show to the user. */
export class AppError extends Error {
  readonly code: ErrorCode;
  readonly status: (typeof statusByCode)[ErrorCode];
  readonly details?: ErrorDetails;

  constructor(code: ErrorCode, message: string, details?: ErrorDetails) {
    super(message);
    this.name = "AppError";
    this.code = code;
    this.status = statusByCode[code];
    this.details = details;
  }

  toData(): ErrorData {
    return { code: this.code, message: this.message, details: this.details };
  }
}

export const invalid = (message: string, details?: ErrorDetails) => new AppError("INVALID_OPERATION", message, details);

export const notFound = (noun: string, id: string) => new AppError("NOT_FOUND", `No ${noun} has the id "${id}".`);

/** Writes a schema issue's path as it would be typed: `phases[0].tasks[2].key`. */
export function formatPath(path: readonly PropertyKey[]): string {
  const text = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part)}`)).join("");
  return text.replace(/^\./, "") || "(root)";
}

const MAX_REPORTED_ISSUES = 50;

export function validationError(error: z.ZodError): AppError {
  const fieldErrors = new Map<string, string[]>();
  for (const issue of error.issues.slice(0, MAX_REPORTED_ISSUES)) {
    const path = formatPath(issue.path);
    fieldErrors.set(path, [...(fieldErrors.get(path) ?? []), issue.message]);
  }
  const shown = [...fieldErrors].slice(0, 5).map(([path, messages]) => `${path}: ${messages.join(", ")}`);
  return new AppError("VALIDATION_ERROR", shown.join("; "), { fieldErrors: Object.fromEntries(fieldErrors) });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export const leaseOver = () => new AppError("UNAUTHORIZED", "The run's lease is over.");

/** For `catch`: an `AppError` with one of these codes gives undefined, and any other error is thrown on. */
export const ignoring =
  (...codes: ErrorCode[]) =>
  (error: unknown): undefined => {
    if (!(error instanceof AppError && codes.includes(error.code))) throw error;
  };

/** A request that was refused has changed nothing, and would be refused again. */
export const isRefusal = (error: unknown) => error instanceof AppError && error.status < 500;
