/** What Claude Code and ACP agents have in common: a program with a loop of its own, which runs in the sandbox. */

import { once } from "node:events";
import type { Outcome } from "../../../core/contracts/runner.ts";
import { OutcomeError } from "../../outcome-error.ts";
import type { HarnessContext, HarnessRun } from "../harness.ts";
import { NO_SUMMARY } from "../harness.ts";
import { ALLOW, type Permission, stepLimitReached, type ToolUse } from "../limits.ts";
import { inputsBeyond } from "../stored.ts";
import { type Bridge, openBridge } from "./bridge.ts";
import type { AgentControl } from "./control.ts";
import type { Journal, Wait } from "./journal.ts";
import { externalNotices, followingPrompt, openingPrompt, type Prompt, resumingPrompt } from "./prompts.ts";

/** What a harness adds to make a external of its program. */
export interface AgentProgram {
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

export class ExternalAgent<Own> implements HarnessRun, AgentControl<Own> {
  readonly context: HarnessContext;
  readonly journal: Journal<Own>;
  readonly #program: AgentProgram;
  readonly #givenInputs = new Set<string>();
  #bridge: Promise<Bridge> | undefined;
  #untaken: Prompt | undefined;
  #turnsAtPrompt = 0;
  #hasFinished = false;
  /** Takes effect at the end of the turn, when the agent's history holds the call that asked for it. */
  #ending: Outcome | undefined;

  constructor(context: HarnessContext, journal: Journal<Own>, programOf: (control: AgentControl<Own>) => AgentProgram) {
    this.context = context;
    this.journal = journal;
    this.#program = programOf(this);
  }

  converse(): Promise<string> {
    const { signal } = this.context;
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

  async beforeTurn(callIds: string[]): Promise<boolean> {
    const { run, signal, interrupt } = this.context;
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

  denialOf(use: ToolUse | Permission = ALLOW): string | null {
    this.#notePromptTaken();
    if (this.#ending || this.context.signal.aborted) return externalNotices.isWaiting;
    const permission = "tool" in use ? this.context.limits.check(use) : use;
    if (permission.kind === "deny") return permission.reason;
    if (permission.kind === "allow") return null;
    // The person saw it masked, and so will the agent when it is told that they approved.
    const command = this.context.mask.apply(permission.command);
    if (this.journal.spendApproval(command)) return null;
    this.waitFor({ kind: "permission", command });
    return externalNotices.awaitsApproval;
  }

  waitFor(ending: Wait | Extract<Outcome, { kind: "blocked" }>): void {
    this.#notePromptTaken();
    if (this.#ending) return;
    this.#ending = ending;
    if (ending.kind !== "blocked") this.journal.setState({ type: "waiting", on: ending });
  }

  async #converse(): Promise<string> {
    const { context, journal } = this;
    const { state } = journal;
    let inputs = this.#takeInputs();
    // A conversation that had ended, or had asked, and has nothing to read ends the same way again at no cost.
    if (inputs.length === 0 && context.clone.conflicts.length === 0) {
      if (state?.type === "finished") return state.summary;
      if (state?.type === "waiting") throw new OutcomeError(state.on);
    }
    const wait = state?.type === "waiting" ? state.on : undefined;
    let prompt = state ? resumingPrompt(context, inputs, wait) : await openingPrompt(context, inputs);
    context.signal.throwIfAborted();
    this.#bridge = openBridge(this);
    await this.#program.start(await this.#bridge);
    for (;;) {
      const words = await this.#send(prompt);
      inputs = this.#takeInputs();
      if (words !== null && inputs.length === 0) {
        const summary = context.mask.apply(words).trim() || NO_SUMMARY;
        journal.setState({ type: "finished", summary });
        this.#hasFinished = true;
        return summary;
      }
      if (journal.turns >= context.run.spec.job.maxTurns)
        throw new OutcomeError(stepLimitReached(context.run.spec.job.maxTurns));
      prompt = followingPrompt(inputs);
    }
  }

  async #send(prompt: Prompt): Promise<string | null> {
    const { mask, transcript, signal } = this.context;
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
    const inputs = inputsBeyond(this.context.run, this.#givenInputs);
    for (const { id } of inputs) this.#givenInputs.add(id);
    return inputs;
  }

  /** Until then its inputs are not consumed, so a crash has them offered again. */
  #notePromptTaken(): void {
    if (this.#untaken) this.journal.tookPrompt(this.#untaken.inputIds, this.#untaken.approved);
    this.#untaken = undefined;
  }
}
