import { APIError } from "@anthropic-ai/sdk";
import { HOLD_HEADER, WAIT_HEADER } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";

const TRANSIENT_STATUSES = [408, 409, 423, 429];
const TRANSIENT_TYPES = ["overloaded_error", "api_error", "rate_limit_error", "timeout_error"];
const NO_CONNECTION_CODES = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "ENETUNREACH", "EHOSTUNREACH"];

export type ModelFailure = {
  /**
   * - `hold`: the gateway wants the run to stop.
   * - `wait`: other calls hold the budget or the server's memory for now, or a short rate limit has to pass.
   * - `unreachable`: the request never left, so trying again is free.
   * - `transient`: worth trying again, though it may have been charged.
   * - `overflow`: the conversation no longer fits.
   * - `refused`: the same request would fail again.
   */
  kind: "hold" | "wait" | "unreachable" | "transient" | "overflow" | "refused";
  message: string;
  retryAfterMs?: number;
};

export function classifyFailure(error: unknown): ModelFailure {
  if (!(error instanceof APIError)) return { kind: "transient", message: messageOf(error) };
  const message = error.apiMessage ?? error.message;
  return { kind: kindOf(error, message), message, retryAfterMs: askedDelayMs(error.headers) };
}

function askedDelayMs(headers: Headers | undefined): number | undefined {
  const number = (name: string) => Number.parseFloat(headers?.get(name) ?? "");
  return [number("retry-after-ms"), number("retry-after") * 1000].find((delayMs) => delayMs >= 0);
}

function kindOf(error: APIError, message: string): ModelFailure["kind"] {
  const { status, headers, type } = error;
  if (headers?.has(HOLD_HEADER)) return "hold";
  if (status === 429 && headers?.has(WAIT_HEADER)) return "wait";
  if (status === 413 || /prompt is too long|exceeds? (the )?context (limit|window)/i.test(message)) return "overflow";
  if (status) return status >= 500 || TRANSIENT_STATUSES.includes(status) ? "transient" : "refused";
  if (type) return TRANSIENT_TYPES.includes(type) ? "transient" : "refused";
  return neverConnected(error) ? "unreachable" : "transient";
}

export function neverConnected(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return ("code" in error && NO_CONNECTION_CODES.includes(String(error.code))) || neverConnected(error.cause);
}
