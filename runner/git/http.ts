import { setTimeout as delay } from "node:timers/promises";
import { backoffMs } from "../../core/backoff.ts";
import { messageOf } from "../../core/errors.ts";
import { DEFAULT_WAIT_MS, retryAfterMsIn } from "../../core/retry-after.ts";
import { head } from "../../core/text.ts";
import { messageInBody } from "../network.ts";
import { OutcomeError } from "../outcome-error.ts";

const BACKOFF = { firstMs: 200, maxMs: 30_000 };
const MAX_NETWORK_RETRIES = 4;
/** The most to wait when the host names a long delay. It fits in the 15 minutes that a run has for transfers. */
const MAX_RATE_LIMIT_WAIT_MS = 10 * 60_000;
/** The most to wait for a host that is down. It is short, since a person is told only after several runs give up. */
const MAX_OUTAGE_WAIT_MS = 2 * 60_000;
const TELL_AFTER_MS = 5000;

/** The git host, or the gateway, said no. Trying again will not help. */
export class RefusalError extends Error {}

/** A failure of the network or of a busy server, which is worth retrying. */
export class TransientError extends Error {
  /** How long the server asked us to wait. Undefined if it asked for no retry, as when the connection broke. */
  readonly waitMs: number | undefined;

  constructor(message: string, waitMs?: number) {
    super(message);
    this.waitMs = retryAfterMsIn(message) ?? waitMs;
  }
}

export function repositoryFault(message: string): OutcomeError {
  return new OutcomeError({ kind: "project_fault", reason: "repository", message: head(message, 4000) });
}

/** The gateway answers 502 when the git host refuses, and 401 when the run's lease is over. */
export function errorForStatus(status: number, message: string, retryAfterMs = 0): Error {
  if (status === 401) return new Error(`The run's access to the repository has ended: ${message}`);
  if (status === 429 || status === 503) return new TransientError(message, retryAfterMs);
  const isTransient = status === 408 || status === 423 || (status >= 500 && status !== 502);
  return isTransient ? new TransientError(message) : new RefusalError(message);
}

/** Makes a request and reads its answer. Node's fetch gives up by itself after five silent minutes. */
export async function request<Result>(
  url: string,
  init: RequestInit & { signal: AbortSignal },
  read: (response: Response) => Promise<Result>,
): Promise<Result> {
  let response: Response;
  try {
    response = await fetch(url, init);
    if (response.ok) return await read(response);
  } catch (error) {
    init.signal.throwIfAborted();
    throw new TransientError(messageOf(error instanceof Error && error.cause ? error.cause : error));
  }
  const message = messageInBody(await response.text().catch(() => "")) || `HTTP ${response.status}`;
  throw errorForStatus(response.status, message, Number(response.headers.get("retry-after")) * 1000 || 0);
}

type Waiter = { signal: AbortSignal; note(text: string): Promise<void> };

/** Retries `action` after each TransientError. `failure` begins the error's message if it has to give up. */
export async function withRetries<Result>(failure: string, waiter: Waiter, action: () => Promise<Result>) {
  let waitedMs = 0;
  for (let failures = 1, networkFailures = 0; ; failures++) {
    try {
      return await action();
    } catch (error) {
      if (error instanceof RefusalError) throw repositoryFault(`${failure}: ${error.message}`);
      if (!(error instanceof TransientError)) throw error;
      const problem = `${failure}: ${error.message}`;
      if (error.waitMs === undefined && ++networkFailures > MAX_NETWORK_RETRIES) throw new Error(problem);
      const delayMs = Math.max(
        error.waitMs ?? 0,
        backoffMs(error.waitMs === undefined ? networkFailures : failures, BACKOFF),
      );
      if (waitedMs < TELL_AFTER_MS && waitedMs + delayMs >= TELL_AFTER_MS) await waiter.note(`${problem} Waiting.`);
      const leftMs = ((error.waitMs ?? 0) > DEFAULT_WAIT_MS ? MAX_RATE_LIMIT_WAIT_MS : MAX_OUTAGE_WAIT_MS) - waitedMs;
      // Wait as long as allowed even when giving up, or the next runs would each fail within seconds too.
      await delay(Math.max(0, Math.min(delayMs, leftMs)), undefined, { signal: waiter.signal });
      if (delayMs > leftMs) throw new Error(problem);
      waitedMs += delayMs;
    }
  }
}
