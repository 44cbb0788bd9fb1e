import type { ApiClient } from "../../core/api/client.ts";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import type { Message } from "../../core/contracts/inbox.ts";
import type { Task } from "../../core/contracts/initiative.ts";
import { pause } from "../../runner/timing.ts";
import { type Connection, clientFor } from "../connection.ts";
import { type Feed, openFeed, retryWhileUnreachable } from "../feed.ts";
import { acceptProposal } from "../plans.ts";
import { isInteractive } from "../terminal/input.ts";
import { progressLine } from "../views/events.ts";
import { proposalDetails } from "../views/planning.ts";
import type { RunConsole } from "./console.ts";
import { footerLines } from "./footer.ts";
import { answerInPlace } from "./inbox.ts";
import { canMove, isFinished, needsResponse, type RunState, readState } from "./state.ts";

type WatchOptions = {
  connection: Connection;
  id: string;
  /** Only events with a higher number than this are shown. */
  after: number;
  /** Accept a planner's first plan without asking. */
  acceptPlan: boolean;
  screen: RunConsole;
};

/** Events come in bursts, so waiting this long after the first lets one read serve them all. */
const SETTLE_MS = 150;
/** The state takes several requests to read, so "nothing can move" must be seen twice with no event in between. */
const CONFIRM_MS = 1000;
const IDLE_MS = 15_000;
const CLOCK_MS = 1000;

/** Follows an initiative until it is finished or nothing can move without a person. */
export class Watch {
  readonly #options: WatchOptions;
  readonly #api: ApiClient;
  readonly #feed: Feed;
  readonly #startedAt = Date.now();
  readonly #tasks = new Map<string, Task>();
  readonly #asked = new Set<string>();
  #changed = new AbortController();
  #question: { messageId: string; settled: AbortController } | undefined;
  #state: RunState | undefined;

  constructor(options: WatchOptions) {
    const { connection, id, after } = options;
    this.#options = options;
    this.#api = clientFor(connection);
    this.#feed = openFeed(connection, { route: "GET /initiatives/{id}/events", id, after }, (event) =>
      this.#see(event),
    );
  }

  get lastSeq(): number {
    return this.#feed.position();
  }

  /** The last state, or undefined if `interrupt` came first. */
  async untilSettled(interrupt: AbortSignal): Promise<RunState | undefined> {
    const over = new AbortController();
    const signal = AbortSignal.any([interrupt, over.signal]);
    const clock = setInterval(() => this.#draw(), CLOCK_MS);
    try {
      const state = await Promise.race([this.#steer(signal), this.#feed.follow(signal)]);
      if (!state || interrupt.aborted) return undefined;
      await this.#feed.catchUp();
      return state;
    } catch (error) {
      if (interrupt.aborted) return undefined;
      throw error;
    } finally {
      over.abort();
      clearInterval(clock);
      this.#options.screen.setFooter([]);
    }
  }

  async #steer(signal: AbortSignal): Promise<RunState | undefined> {
    let wasStill = false;
    while (!signal.aborted) {
      this.#changed = new AbortController();
      const { state, next } = await retryWhileUnreachable(() => this.#step(signal), signal);
      if (next === "end" || (next === "still" && wasStill)) return state;
      if (next !== "acted") {
        await pause(next === "still" ? CONFIRM_MS : IDLE_MS, AbortSignal.any([signal, this.#changed.signal]));
        await pause(SETTLE_MS, signal);
      }
      wasStill = next === "still" && !this.#changed.signal.aborted;
    }
    return undefined;
  }

  async #step(signal: AbortSignal): Promise<{ state: RunState; next: "end" | "acted" | "moving" | "still" }> {
    const state = await readState(this.#api, this.#options.id);
    if (signal.aborted || isFinished(state.initiative) || state.initiative.status === "archived")
      return { state, next: "end" };
    await this.#remember(state);
    if (!signal.aborted) this.#draw();
    if ((await this.#advancePlanning(state, signal)) || (await this.#askNext(state, signal)))
      return { state, next: "acted" };
    return { state, next: (await canMove(this.#api, state)) ? "moving" : "still" };
  }

  async #advancePlanning({ initiative, messages }: RunState, signal: AbortSignal): Promise<boolean> {
    if (initiative.mode !== "planning" || signal.aborted) return false;
    const proposalId = messages.find((message) => message.proposalId)?.proposalId;
    if (proposalId && this.#options.acceptPlan) {
      const proposal = await this.#api.call("GET /proposals/{id}", { id: proposalId });
      this.#options.screen.say(`\n${proposalDetails(await acceptProposal(this.#api, proposal))}\n`);
      return true;
    }
    if (proposalId || initiative.taskCount === 0) return false;
    await this.#api.call("POST /initiatives/{id}/start", { id: initiative.id });
    return true;
  }

  async #askNext({ messages }: RunState, signal: AbortSignal): Promise<boolean> {
    const message = messages.find((item: Message) => needsResponse(item) && !this.#asked.has(item.id));
    if (!message || !isInteractive() || signal.aborted) return false;
    const settled = new AbortController();
    this.#question = { messageId: message.id, settled };
    await this.#options.screen.aside(() =>
      answerInPlace(this.#api, message, AbortSignal.any([signal, settled.signal])),
    );
    this.#asked.add(message.id);
    return true;
  }

  #see(event: InitiativeEvent): void {
    const line = progressLine(event);
    if (line) this.#options.screen.say(line);
    // Someone has answered it elsewhere.
    if (event.type === "message:updated" && event.payload.status === "responded") {
      if (event.payload.messageId === this.#question?.messageId) this.#question.settled.abort();
    }
    this.#changed.abort();
  }

  async #remember(state: RunState): Promise<void> {
    if (!this.#options.screen.isLive) return;
    const unknown = state.runs.flatMap(({ taskId }) => (taskId && !this.#tasks.has(taskId) ? [taskId] : []));
    const read = (id: string) => this.#api.call("GET /tasks/{id}", { id }).catch(() => undefined);
    for (const task of await Promise.all(unknown.map(read))) if (task) this.#tasks.set(task.id, task);
    this.#state = state;
  }

  #draw(): void {
    if (this.#state)
      this.#options.screen.setFooter(footerLines(this.#state, this.#tasks, Date.now() - this.#startedAt));
  }
}
