/** Decides when a model call has taken too long, and how much a failed one counts towards the outage hold. */

/** Agents stop trying for a while once the weights of the calls that failed in a row add up to this. */
export const OUTAGE_HOLD_WEIGHT = 6;

/** A call that got no valid reply. A slow failure weighs more, so that it is not waited for six times over. */
export type Outage = { cause: string; weight: number };

export const DEFAULT_SILENCE_MS = 90_000;
// These two hold at the default silence, and scale with it. Both are well below the pace of Anthropic's models.
const MS_PER_CHAR = 100;
const MS_PER_TOKEN = 40;

type Limits = { streamed: boolean; maxTokens: number; silenceMs: number };

const seconds = (ms: number) => `${Math.round(ms / 1000)} seconds`;

export class ReplyClock {
  readonly #limits: Limits;
  readonly #scale: number;
  readonly #startedAt: number;
  #heardAt: number;
  #outputAt: number;
  /** Each character of output moves this on a little, so a trickle runs out of time just as no output does. */
  #outputDueAt: number;
  #isWorkingUnseen = false;

  constructor(limits: Limits, now: number) {
    this.#limits = limits;
    this.#scale = limits.silenceMs / DEFAULT_SILENCE_MS;
    this.#startedAt = now;
    this.#heardAt = now;
    this.#outputAt = now;
    this.#outputDueAt = now + this.#stallMs;
  }

  get #stallMs(): number {
    return 2 * this.#limits.silenceMs;
  }

  get #longMs(): number {
    return 3 * this.#limits.silenceMs;
  }

  /** Any bytes show that the connection is alive, but not that the model is working. */
  heard(now: number): void {
    this.#heardAt = now;
  }

  sawOutput(chars: number, now: number): void {
    if (chars > 0) this.#outputAt = now;
    this.#outputDueAt = Math.min(this.#outputDueAt + chars * MS_PER_CHAR * this.#scale, now + this.#stallMs);
  }

  /** While the model thinks or writes a tool's input, the API may rightly send only pings for many minutes. */
  setWorkingUnseen(isWorkingUnseen: boolean, now: number): void {
    if (this.#isWorkingUnseen) {
      this.#outputAt = now;
      this.#outputDueAt = now + this.#stallMs;
    }
    this.#isWorkingUnseen = isWorkingUnseen;
  }

  /** Why the call should be given up now, if it should. */
  overdue(now: number): Outage | undefined {
    const { streamed, maxTokens, silenceMs } = this.#limits;
    const tookMs = now - this.#startedAt;
    const hopeless = (cause: string) => ({ cause, weight: OUTAGE_HOLD_WEIGHT });
    // A reply that is not streamed is silent until it is whole.
    if (!streamed) return tookMs >= this.#longMs ? hopeless(`gave no reply in ${seconds(tookMs)}`) : undefined;
    if (now - this.#heardAt >= silenceMs) return this.failure(`sent nothing for ${seconds(silenceMs)}`, now);
    if (!this.#isWorkingUnseen && now >= this.#outputDueAt)
      return hopeless(`kept a reply open for ${seconds(tookMs)} with little or no output`);
    if (tookMs >= this.#stallMs + maxTokens * MS_PER_TOKEN * this.#scale)
      return hopeless(`did not end a reply in ${seconds(tookMs)}`);
    return undefined;
  }

  /** Whether a person should hear of the call, although it may yet end well. */
  isSlow(now: number): boolean {
    return now - this.#startedAt >= this.#longMs;
  }

  /** Whether an agent that hangs up now has probably tired of waiting, as one with a short timeout of its own does. */
  hasKeptWaiting(now: number): boolean {
    return this.#limits.streamed && !this.#isWorkingUnseen && now - this.#outputAt >= this.#limits.silenceMs / 3;
  }

  /** However long it ran, one broken call is not enough for a hold. */
  failure(cause: string, now: number): Outage {
    const weight = 1 + Math.floor((3 * (now - this.#startedAt)) / this.#limits.silenceMs);
    return { cause, weight: Math.min(weight, OUTAGE_HOLD_WEIGHT / 2) };
  }
}
