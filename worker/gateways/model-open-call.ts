import type { CallCost } from "../../core/budget.ts";
import type { Model } from "../../core/models.ts";
import { type Outage, ReplyClock } from "../../core/reply-clock.ts";
import { modelSilenceMs } from "../../durable-objects/shared/settings.ts";
import type { RunRequest } from "../run/request.ts";
import type { Grant } from "./model-budget.ts";
import { UsageMeter } from "./usage-meter.ts";

/** A reply that ends before the first tick stores no progress, so a quick turn pays nothing for it. */
const TICK_MS = 1000;
/** Progress is stored at least this often, changed or not, so that the call is not taken for abandoned. */
const KEEP_ALIVE_MS = 30_000;

/** The API's reply is not a valid one. The message completes the sentence "The model API …". */
export class BrokenReply extends Error {
  /** The API's own type of error, if it gave one. */
  readonly type: string | undefined;

  constructor(message: string, type?: string) {
    super(message);
    this.type = type;
  }
}

/**
 * A model call from its reservation to its settlement. It gives up on an API that takes too long, and stores the cost
 * so far, which is what the call is charged if the server stops before it is settled.
 */
export class OpenCall {
  readonly meter: UsageMeter;
  readonly clock: ReplyClock;
  readonly streamed: boolean;
  readonly maxTokens: number;
  /** Of the account that is being tried. */
  accountName = "";
  onTick = () => {};

  readonly #run: RunRequest;
  readonly #grant: Grant;
  readonly #abort = new AbortController();
  readonly #ticker: ReturnType<typeof setInterval>;
  #ending: { outage?: Outage; hungUp?: boolean } | undefined;
  #stored = { costUsd: 0, isSlow: false, at: Date.now() };
  #isStoring = false;

  constructor(run: RunRequest, grant: Grant, { model, streamed }: { model: Model | undefined; streamed: boolean }) {
    this.#run = run;
    this.#grant = grant;
    this.streamed = streamed;
    this.maxTokens = grant.maxTokens;
    this.meter = new UsageMeter(model, grant);
    const silenceMs = modelSilenceMs(run.env);
    this.clock = new ReplyClock({ streamed, maxTokens: grant.maxTokens, silenceMs }, Date.now());
    this.#ticker = setInterval(() => this.#tick(), TICK_MS);
    run.request.signal.addEventListener("abort", () => this.hangUp());
  }

  /** Aborts when the call has failed, or the agent no longer wants it. */
  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** What went wrong, as a sentence for the agent and the inbox. */
  get cause(): string {
    const { outage } = this.#ending ?? {};
    return outage ? `The model API of "${this.accountName}" ${outage.cause}.` : "The call was given up.";
  }

  /** Ends the call as the API's fault, unless it has ended already. `cause` completes "The model API …". */
  fail(cause: string, weight?: number): void {
    this.#end({ outage: weight ? { cause, weight } : this.clock.failure(cause, Date.now()) });
  }

  hangUp(): void {
    const now = Date.now();
    const outage = this.clock.hasKeptWaiting(now) ? this.clock.failure("kept an agent waiting", now) : undefined;
    this.#end({ outage, hungUp: true });
  }

  /** `held` says that this failure began a hold, so that the run has been told to stop. */
  settle(): Promise<{ held: boolean }> {
    clearInterval(this.#ticker);
    const { outage, hungUp } = this.#ending ?? {};
    // A stream reports its prompt as soon as the model has read it, so one that reported nothing produced nothing.
    // That is not known if the agent left first, or if the reply would have come in one piece after a long silence.
    const mayBeBilled = outage ? !this.streamed && this.clock.isSlow(Date.now()) : hungUp;
    const unreported: CallCost = mayBeBilled ? { costUsd: this.#grant.promptUsd, estimated: true } : { costUsd: 0 };
    return this.#run.sendAction("settleCall", {
      callId: this.#grant.callId,
      ...(this.meter.cost() ?? unreported),
      outage: outage && { ...outage, cause: this.cause },
    });
  }

  #end(ending: { outage?: Outage; hungUp?: boolean }): void {
    this.#ending ??= ending;
    this.#abort.abort();
  }

  #tick(): void {
    const outage = this.clock.overdue(Date.now());
    if (outage) return this.#end({ outage });
    this.onTick();
    if (!this.#isStoring) void this.#storeProgress();
  }

  async #storeProgress(): Promise<void> {
    const cost = this.meter.cost();
    const progress = { costUsd: cost?.costUsd ?? 0, isSlow: this.clock.isSlow(Date.now()), at: Date.now() };
    const { costUsd, isSlow, at } = this.#stored;
    if (progress.costUsd === costUsd && progress.isSlow === isSlow && progress.at - at < KEEP_ALIVE_MS) return;
    this.#isStoring = true;
    try {
      const args = { callId: this.#grant.callId, cost, isSlow: progress.isSlow };
      const { stop } = await this.#run.sendAction("recordCallProgress", args);
      this.#stored = progress;
      if (stop) this.hangUp();
    } catch (error) {
      this.#run.log.warn("A model call's progress was not stored", { error });
    } finally {
      this.#isStoring = false;
    }
  }
}
