import type { ToolUseBlockParam } from "@anthropic-ai/sdk/resources/messages";
import { isApproval } from "../../../core/profiles.ts";
import type { HarnessContext } from "../harness.ts";
import { notices } from "../prompts/notices.ts";
import { ASK_USER } from "../tool-definitions.ts";
import type { ToolOutput, Transcript } from "../transcript.ts";
import type { Conversation, UserText } from "./conversation.ts";

/** The built-in agent's conversation in one run. What is added goes to the model, the transcript and a checkpoint. */
export class Session {
  readonly conversation: Conversation;
  readonly transcript: Transcript;
  readonly #context: HarnessContext;
  #approvedCallId: string | undefined;
  /** True at first, since a rebase changes the files before any tool does. */
  #filesTouched = true;

  constructor(context: HarnessContext, conversation: Conversation) {
    this.conversation = conversation;
    this.transcript = context.transcript;
    this.#context = context;
  }

  isApproved(call: ToolUseBlockParam): boolean {
    return call.id === this.#approvedCallId;
  }

  touchFiles(): void {
    this.#filesTouched = true;
  }

  tell(source: UserText["source"], text: string): void {
    const safe = this.#clean(text);
    this.conversation.add({ type: "text", source, text: safe });
    this.transcript.prompt(safe);
  }

  /** Adds a tool's result. Secrets are masked now, since history cannot be changed once the model has read it. */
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
    const { checkpoints } = this.#context;
    const inputs = checkpoints.takeInputs();
    if (inputs.length === 0) return false;
    const { openCalls } = this.conversation;
    // A command that waits for approval holds up the calls after it, so it is the first.
    const waiting = openCalls[0]?.name === "bash" ? openCalls[0] : openCalls.find((call) => call.name === ASK_USER);
    const answer = waiting && inputs.find((input) => input.kind === "answer");
    if (waiting?.name === ASK_USER)
      this.giveResult(waiting, { content: answer?.text ?? notices.unanswered, isError: false });
    else if (waiting && answer) this.#takeDecision(waiting, answer.text);
    for (const input of inputs) if (input !== answer) this.tell("input", notices.input(input));
    checkpoints.consumed.push(...inputs.map(({ id }) => id));
    return true;
  }

  /** Resolves once the server holds the conversation and the files as they now stand. */
  async checkpoint(): Promise<void> {
    const { checkpoints } = this.#context;
    const withFiles = this.#filesTouched;
    await this.conversation.saveWith((entries, restart) => checkpoints.store(entries, { restart, withFiles }));
    this.#filesTouched = false;
  }

  #takeDecision(call: ToolUseBlockParam, response: string): void {
    if (isApproval(response)) this.#approvedCallId = call.id;
    else this.giveResult(call, { content: notices.denied(response), isError: true });
  }

  #clean(text: string): string {
    return this.#context.mask.applyToOutput(text).toWellFormed();
  }
}
