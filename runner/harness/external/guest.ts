/** What Claude Code and ACP agents have in common: a program with a loop of its own, which runs in the sandbox. */
import { once } from "node:events";
import type { Outcome } from "../../../core/contracts/runner.ts";
import { OutcomeError } from "../../outcome-error.ts";
import type { Stretch, Workplace } from "../harness.ts";
import { NO_SUMMARY } from "../harness.ts";
import { ALLOW, stepLimitReached, type ToolUse, type Verdict } from "../limits.ts";
import { inputsBeyond } from "../stored.ts";
import { type Bridge, openBridge } from "./bridge.ts";
import type { Journal, Wait } from "./journal.ts";
import { followingPrompt, guestNotices, openingPrompt, type Prompt, resumingPrompt } from "./prompts.ts";

/** What a harness adds to make a guest of its program. */
export interface GuestProgram {
  start(bridge: Bridge): Promise<void>;
  /** Resolves with the agent's closing words, or with null if it was cut short. */
  prompt(text: string): Promise<string | null>;
  /** Cuts the prompt in hand short, between two turns. */
  yieldTurn(): void;
  /** Whether the journal came to hold the prompt and the results of these calls, within a short wait. */
  caughtUp(callIds: string[]): Promise<boolean>;
  halt(): Promise<void>;
  /** Adds to the journal what can only be read once the program has ended. */
  pack?(): Promise<void>;
}

export class Guest<Own> implements Stretch {
  readonly workplace: Workplace;
  readonly journal: Journal<Own>;
  readonly #program: GuestProgram;
  readonly #givenInputs = new Set<string>();
  #bridge: Promise<Bridge> | undefined;
  #untaken: Prompt | undefined;
  #turnsAtPrompt = 0;
  #hasFinished = false;
  /** Takes effect at the end of the turn, when the agent's history holds the call that asked for it. */
  #ending: Outcome | undefined;

  constructor(workplace: Workplace, journal: Journal<Own>, programOf: (guest: Guest<Own>) => GuestProgram) {
    this.workplace = workplace;
    this.journal = journal;
    this.#program = programOf(this);
  }

  converse(): Promise<string> {
    const { signal } = this.workplace;
    return Promise.race([this.#converse(), once(signal, "abort").then(() => Promise.reject(signal.reason))]);
  }

  async halt(): Promise<void> {
    await this.#program.halt();
    await (await this.#bridge)?.close();
  }

  async save(): Promise<void> {
    await this.#program.pack?.();
    await this.journal.checkpoint();
  }

  /** Called before each of the agent's turns. False means that the turn must not be taken. */
  async beforeTurn(callIds: string[]): Promise<boolean> {
    const { run, signal, interrupt } = this.workplace;
    const { journal } = this;
    if (this.#hasFinished) return false;
    if (await this.#program.caughtUp(callIds)) this.#notePromptTaken();
    if (this.#ending) interrupt(this.#ending);
    else if (journal.turns >= run.spec.job.maxTurns) interrupt(stepLimitReached(run.spec.job.maxTurns));
    if (signal.aborted) return false;
    await journal.checkpoint();
    const hasNews = journal.turns > this.#turnsAtPrompt && inputsBeyond(run, this.#givenInputs).length > 0;
    if (hasNews) this.#program.yieldTurn();
    return !hasNews && !signal.aborted;
  }

  /** Returns why the agent may not use a tool now, or null if it may. */
  objectionTo(use: ToolUse | Verdict = ALLOW): string | null {
    this.#notePromptTaken();
    if (this.#ending || this.workplace.signal.aborted) return guestNotices.isWaiting;
    const verdict = "tool" in use ? this.workplace.limits.judge(use) : use;
    if (verdict.kind === "deny") return verdict.reason;
    if (verdict.kind === "allow") return null;
    // The person saw it masked, and so will the agent when it is told that they approved.
    const command = this.workplace.mask.apply(verdict.command);
    if (this.journal.spendApproval(command)) return null;
    this.waitFor({ kind: "permission", command });
    return guestNotices.awaitsApproval;
  }

  /** Has the run end for a person once this turn is over. */
  waitFor(ending: Wait | Extract<Outcome, { kind: "blocked" }>): void {
    this.#notePromptTaken();
    if (this.#ending) return;
    this.#ending = ending;
    if (ending.kind !== "blocked") this.journal.stand({ type: "waiting", on: ending });
  }

  async #converse(): Promise<string> {
    const { workplace, journal } = this;
    const { standing } = journal;
    let inputs = this.#takeInputs();
    // A conversation that had ended, or had asked, and has nothing to read ends the same way again at no cost.
    if (inputs.length === 0 && workplace.clone.conflicts.length === 0) {
      if (standing?.type === "finished") return standing.summary;
      if (standing?.type === "waiting") throw new OutcomeError(standing.on);
    }
    const wait = standing?.type === "waiting" ? standing.on : undefined;
    let prompt = standing ? resumingPrompt(workplace, inputs, wait) : await openingPrompt(workplace, inputs);
    workplace.signal.throwIfAborted();
    this.#bridge = openBridge(this);
    await this.#program.start(await this.#bridge);
    for (;;) {
      const words = await this.#send(prompt);
      inputs = this.#takeInputs();
      if (words !== null && inputs.length === 0) {
        const summary = workplace.mask.apply(words).trim() || NO_SUMMARY;
        journal.stand({ type: "finished", summary });
        this.#hasFinished = true;
        return summary;
      }
      if (journal.turns >= workplace.run.spec.job.maxTurns)
        throw new OutcomeError(stepLimitReached(workplace.run.spec.job.maxTurns));
      prompt = followingPrompt(inputs);
    }
  }

  async #send(prompt: Prompt): Promise<string | null> {
    const { mask, transcript, signal } = this.workplace;
    signal.throwIfAborted();
    const text = mask.apply(prompt.text).toWellFormed();
    transcript.prompt(text);
    this.#untaken = prompt;
    this.#turnsAtPrompt = this.journal.turns;
    const words = await this.#program.prompt(text).catch((error) => (this.#ending ? null : Promise.reject(error)));
    await this.#program.caughtUp([]);
    signal.throwIfAborted();
    this.#notePromptTaken();
    if (this.#ending) throw new OutcomeError(this.#ending);
    return words;
  }

  #takeInputs() {
    const inputs = inputsBeyond(this.workplace.run, this.#givenInputs);
    for (const { id } of inputs) this.#givenInputs.add(id);
    return inputs;
  }

  /** Until then its inputs are not consumed, so a crash has them offered again. */
  #notePromptTaken(): void {
    if (this.#untaken) this.journal.tookPrompt(this.#untaken.inputIds, this.#untaken.approved);
    this.#untaken = undefined;
  }
}
