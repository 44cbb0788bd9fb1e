/** An external agent is a program with its own model loop, such as Claude Code, which runs in the sandbox. */

import { once } from "node:events";
import type { Outcome } from "../../../core/contracts/runner.ts";
import { isWorker } from "../../../core/contracts/runner.ts";
import { OutcomeError } from "../../outcome-error.ts";
import type { HarnessContext, HarnessRun } from "../harness.ts";
import { NO_SUMMARY } from "../harness.ts";
import { ALLOW, type Permission, stepLimitReached, type ToolUse } from "../limits.ts";
import { noticesOnOpening, UnsavedFilesWarning } from "../prompts/file-notices.ts";
import { type Bridge, openBridge } from "./bridge.ts";
import type { AgentControl } from "./control.ts";
import type { Journal, Wait } from "./journal.ts";
import { externalNotices, followingPrompt, openingPrompt, type Prompt, resumingPrompt } from "./prompts.ts";

/** How a harness drives its particular program. */
export interface AgentProgram {
  start(bridge: Bridge): Promise<void>;
  /** Sends a prompt, and resolves with the agent's final reply, or with null if it was cut short. */
  prompt(text: string): Promise<string | null>;
  /** Interrupts the current prompt between two turns, so that the agent can be given new input. */
  yieldTurn(): void;
  /** Waits briefly for the journal to hold the prompt and these calls' results, and returns whether it does. */
  caughtUp(callIds: string[]): Promise<boolean>;
  halt(): Promise<void>;
  /** Adds to the journal what can only be read once the program has ended. */
  pack?(): Promise<void>;
}

export class ExternalAgent<Own> implements HarnessRun, AgentControl<Own> {
  readonly context: HarnessContext;
  readonly journal: Journal<Own>;
  readonly #program: AgentProgram;
  readonly #unsavedFiles: UnsavedFilesWarning;
  #bridge: Promise<Bridge> | undefined;
  #untaken: Prompt | undefined;
  #turnsAtPrompt = 0;
  #hasFinished = false;
  /** How the run will end. That waits for the turn's end, when the agent's history holds the call that asked for it. */
  #ending: Outcome | undefined;

  constructor(context: HarnessContext, journal: Journal<Own>, programOf: (control: AgentControl<Own>) => AgentProgram) {
    this.context = context;
    this.journal = journal;
    this.#unsavedFiles = new UnsavedFilesWarning(context.clone);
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
    const { run, checkpoints, signal, interrupt } = this.context;
    if (this.#hasFinished) return false;
    if (await this.#program.caughtUp(callIds)) this.#notePromptTaken();
    if (this.#ending) interrupt(this.#ending);
    else if (checkpoints.turns >= run.spec.job.maxTurns) interrupt(stepLimitReached(run.spec.job.maxTurns));
    if (signal.aborted) return false;
    await this.journal.checkpoint();
    const hasNews =
      checkpoints.turns > this.#turnsAtPrompt && (checkpoints.newInputs().length > 0 || this.#unsavedFiles.isNew);
    if (hasNews) this.#program.yieldTurn();
    return !hasNews && !signal.aborted;
  }

  denialOf(use: ToolUse | Permission = ALLOW): string | null {
    this.#notePromptTaken();
    if (this.#ending || this.context.signal.aborted) return externalNotices.isWaiting;
    const permission = "tool" in use ? this.context.limits.check(use) : use;
    if (permission.kind === "deny") return permission.reason;
    if (permission.kind === "allow") return null;
    // Approvals are matched on the masked command, which is what the person saw and what the agent is told to run.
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
    const { checkpoints } = context;
    const { maxTurns } = context.run.spec.job;
    const { state } = journal;
    let inputs = checkpoints.takeInputs();
    // If the agent had finished or asked and nothing is new, the run ends the same way without a model call.
    if (inputs.length === 0 && noticesOnOpening(context.clone).length === 0) {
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
      if (isWorker(context.run.spec.job.brief)) await context.clone.save();
      const warning = this.#unsavedFiles.take({ isFinishing: words !== null });
      inputs = checkpoints.takeInputs();
      if (words !== null && inputs.length === 0 && !warning) {
        const summary = context.mask.apply(words).trim() || NO_SUMMARY;
        journal.setState({ type: "finished", summary });
        this.#hasFinished = true;
        return summary;
      }
      if (checkpoints.turns >= maxTurns) throw new OutcomeError(stepLimitReached(maxTurns));
      prompt = followingPrompt(inputs, warning);
    }
  }

  async #send(prompt: Prompt): Promise<string | null> {
    const { mask, transcript, signal } = this.context;
    signal.throwIfAborted();
    const text = mask.apply(prompt.text).toWellFormed();
    transcript.prompt(text);
    this.#untaken = prompt;
    this.#turnsAtPrompt = this.context.checkpoints.turns;
    const words = await this.#program.prompt(text).catch((error) => (this.#ending ? null : Promise.reject(error)));
    await this.#program.caughtUp([]);
    signal.throwIfAborted();
    this.#notePromptTaken();
    if (this.#ending) throw new OutcomeError(this.#ending);
    return words;
  }

  /** Marks the last prompt as received. Until then its inputs are not consumed, so a crash has them offered again. */
  #notePromptTaken(): void {
    if (this.#untaken) this.journal.tookPrompt(this.#untaken.inputIds, this.#untaken.approved);
    this.#untaken = undefined;
  }
}
