import type { ToolUseBlockParam } from "@anthropic-ai/sdk/resources/messages";
import { isWorker } from "../../../core/contracts/runner.ts";
import { isApproval } from "../../../core/profiles.ts";
import type { HarnessContext } from "../harness.ts";
import { notices } from "../prompts/notices.ts";
import { inputsBeyond } from "../stored.ts";
import { ASK_USER } from "../tool-definitions.ts";
import type { ToolOutput, Transcript } from "../transcript.ts";
import type { Conversation, UserText } from "./conversation.ts";

/** One run's stretch of a conversation: what is said goes to the model, the transcript and the next checkpoint. */
export class Session {
  readonly conversation: Conversation;
  readonly transcript: Transcript;
  readonly #context: HarnessContext;
  readonly #seenInputs = new Set<string>();
  #unsavedInputs: string[] = [];
  #approvedCallId: string | undefined;
  #turns = 0;
  #savedTurns = 0;
  /** True at first, since a rebase changes the files before any tool does. */
  #filesTouched = true;

  constructor(context: HarnessContext, conversation: Conversation) {
    this.conversation = conversation;
    this.transcript = context.transcript;
    this.#context = context;
  }

  /** Model turns in this run. */
  get turns(): number {
    return this.#turns;
  }

  isApproved(call: ToolUseBlockParam): boolean {
    return call.id === this.#approvedCallId;
  }

  countTurn(): void {
    this.#turns++;
  }

  touchFiles(): void {
    this.#filesTouched = true;
  }

  tell(source: UserText["source"], text: string): void {
    const safe = this.#clean(text);
    this.conversation.add({ type: "text", source, text: safe });
    this.transcript.prompt(safe);
  }

  /** Masked before the model reads it, because history that it has read can never be changed. */
  giveResult(call: ToolUseBlockParam, { content, isError }: ToolOutput): void {
    const safe = typeof content === "string" ? this.#clean(content.trim() === "" ? "(no output)" : content) : content;
    this.conversation.add({
      type: "result",
      block: { type: "tool_result", tool_use_id: call.id, content: safe, ...(isError && { is_error: true }) },
    });
    this.transcript.result(call, { content: safe, isError });
  }

  /** Gives the agent each new input, once. Returns whether there were any. */
  readInputs(): boolean {
    const inputs = inputsBeyond(this.#context.run, this.#seenInputs);
    if (inputs.length === 0) return false;
    const { openCalls } = this.conversation;
    // A command that waits for approval holds up the calls after it, so it is the first.
    const waiting = openCalls[0]?.name === "bash" ? openCalls[0] : openCalls.find((call) => call.name === ASK_USER);
    const answer = waiting && inputs.find((input) => input.kind === "answer");
    if (waiting?.name === ASK_USER)
      this.giveResult(waiting, { content: answer?.text ?? notices.unanswered, isError: false });
    else if (waiting && answer) this.#takeVerdict(waiting, answer.text);
    for (const input of inputs) {
      if (input !== answer) this.tell("input", notices.input(input));
      this.#seenInputs.add(input.id);
      this.#unsavedInputs.push(input.id);
    }
    return true;
  }

  /** Resolves once the server holds the conversation and the files as they now stand. */
  async checkpoint(): Promise<void> {
    const { run, clone } = this.#context;
    const work = this.#filesTouched && isWorker(run.spec.job.brief) ? await clone.snapshot() : undefined;
    this.#filesTouched = false;
    await this.conversation.saveWith(async ({ entries, restart }) => {
      const turns = this.#turns - this.#savedTurns;
      if (entries.length === 0 && turns === 0 && work === undefined) return;
      await run.channel.report({ type: "checkpoint", entries, restart, work, consumed: this.#unsavedInputs, turns });
    });
    this.#unsavedInputs = [];
    this.#savedTurns = this.#turns;
  }

  #takeVerdict(call: ToolUseBlockParam, response: string): void {
    if (isApproval(response)) this.#approvedCallId = call.id;
    else this.giveResult(call, { content: notices.denied(response), isError: true });
  }

  #clean(text: string): string {
    return this.#context.mask.applyToOutput(text).toWellFormed();
  }
}
