import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../core/errors.ts";
import { head } from "../../core/text.ts";
import { OutcomeError } from "../outcome-error.ts";

const RETRY_DELAYS_MS = [200, 800, 2000];

/** The git host, or the gateway, said no. Trying again will not help. */
export class RefusalError extends Error {}

/** A fault of the network or of a busy server. */
export class PassingError extends Error {}

export function repositoryFault(message: string): OutcomeError {
  return new OutcomeError({ kind: "project_fault", reason: "repository", message: head(message, 4000) });
}

/** The gateway answers 502 when the git host refuses, and 401 when the run's lease is over. */
export function errorForStatus(status: number, words: string): Error {
  if (status === 401) return new Error(`The run's access to the repository has ended: ${words}`);
  const isPassing = status === 408 || status === 423 || status === 429 || (status >= 500 && status !== 502);
  return isPassing ? new PassingError(words) : new RefusalError(words);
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
    throw new PassingError(messageOf(error instanceof Error && error.cause ? error.cause : error));
  }
  throw errorForStatus(response.status, wordsOf(await response.text().catch(() => "")) || `HTTP ${response.status}`);
}

function wordsOf(body: string): string {
  try {
    return head(String(JSON.parse(body).message ?? body), 1000);
  } catch {
    return head(body.trim(), 1000);
  }
}

/** Repeats `action` after a passing fault. `failure` begins the message for when it cannot be done. */
export async function withRetries<Result>(failure: string, signal: AbortSignal, action: () => Promise<Result>) {
  for (let tries = 0; ; tries++) {
    try {
      return await action();
    } catch (error) {
      if (error instanceof RefusalError) throw repositoryFault(`${failure}: ${error.message}`);
      if (!(error instanceof PassingError)) throw error;
      const delayMs = RETRY_DELAYS_MS[tries];
      if (delayMs === undefined) throw new Error(`${failure}: ${error.message}`);
      await delay(delayMs, undefined, { signal });
    }
  }
}
