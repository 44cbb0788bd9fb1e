import { setMaxListeners } from "node:events";
import { backoffMs } from "../../../core/backoff.ts";
import { messageOf } from "../../../core/errors.ts";
import { messageInBody } from "../../network.ts";
import { pause } from "../../timing.ts";

const RETRY_FOR_MS = 5 * 60_000;
const REQUEST_TIMEOUT_MS = 30_000;
const BACKOFF = { firstMs: 100, maxMs: 1500, jitter: 0.25 };
const TRANSIENT_STATUSES = [408, 423, 429];

/** The run can no longer reach the server: its lease has ended, or the server stayed unreachable. */
export class RunDroppedError extends Error {}

/** The server understood the request and will never accept it. */
export class RefusedError extends Error {}

type Request = { method: "GET" | "POST" | "PUT"; path: string; body?: Blob | Uint8Array | string; timeoutMs?: number };

/** HTTP under `/run` with one run's token. Every request is resent until the server answers it. */
export class RunClient {
  readonly url: string;
  readonly token: string;
  readonly #dropped = new AbortController();
  #retryForMs = RETRY_FOR_MS;

  constructor(serverUrl: string, token: string) {
    this.url = `${serverUrl}/run`;
    this.token = token;
    setMaxListeners(0, this.#dropped.signal);
  }

  /** Aborts with a RunDroppedError. */
  get dropped(): AbortSignal {
    return this.#dropped.signal;
  }

  drop(reason: string): void {
    this.#dropped.abort(new RunDroppedError(reason));
  }

  /** From now on, drops the run once a request has been failing for this long. */
  limitRetries(retryForMs: number): void {
    this.#retryForMs = retryForMs;
  }

  async json<Reply>(method: "GET" | "POST", path: string, value?: unknown): Promise<Reply> {
    const body = value === undefined ? undefined : JSON.stringify(value);
    return JSON.parse(new TextDecoder().decode(await this.send({ method, path, body })));
  }

  async send(request: Request): Promise<Uint8Array> {
    let firstFailureAt: number | undefined;
    for (let failures = 1; ; failures++) {
      this.dropped.throwIfAborted();
      try {
        return await this.#sendOnce(request);
      } catch (error) {
        if (error instanceof RefusedError) throw error;
        // This clock stops while a laptop sleeps, so sleeping does not count as time spent failing.
        firstFailureAt ??= performance.now();
        if (performance.now() - firstFailureAt >= this.#retryForMs) {
          this.drop(`The server could not be reached: ${messageOf(error)}`);
        }
      }
      await pause(backoffMs(failures, BACKOFF), this.dropped);
    }
  }

  async #sendOnce({ method, path, body, timeoutMs = REQUEST_TIMEOUT_MS }: Request): Promise<Uint8Array> {
    const cancel = new AbortController();
    const abort = () => cancel.abort();
    const timer = setTimeout(abort, timeoutMs);
    this.dropped.addEventListener("abort", abort);
    try {
      const headers = {
        authorization: `Bearer ${this.token}`,
        ...(typeof body === "string" && { "content-type": "application/json" }),
        // The answer to a write is a few bytes, which take longer to compress than to send.
        ...(method !== "GET" && { "accept-encoding": "identity" }),
      };
      const response = await fetch(this.url + path, { method, headers, body, signal: cancel.signal });
      const bytes = new Uint8Array(await response.arrayBuffer());
      if (response.ok) return bytes;

      const { status } = response;
      const problem = `${method} /run${path} with ${status}: ${messageInBody(new TextDecoder().decode(bytes))}`;
      if (status === 401) this.drop("The run's lease has ended.");
      if (status === 401 || status >= 500 || TRANSIENT_STATUSES.includes(status))
        throw new Error(`it answered ${problem}`);
      throw new RefusedError(`The server refused ${problem}`);
    } finally {
      clearTimeout(timer);
      this.dropped.removeEventListener("abort", abort);
    }
  }
}
