import type { ToolUseBlockParam } from "@anthropic-ai/sdk/resources/messages";
import type { AgentInput, AgentJob } from "../../core/contracts/runner.ts";
import { SecretMask } from "../channel/mask.ts";
import type { RunChannel, RunContext } from "../context.ts";
import type { TaskClone } from "../task-clone.ts";
import type { Conversation, UserText } from "./conversation.ts";
import { notices } from "./prompts/notices.ts";
import { ASK_USER } from "./tools/definitions.ts";
import type { ToolOutput } from "./tools/protocol.ts";
import { Transcript } from "./transcript.ts";

/** One run's stretch of a conversation: what is said goes to the model, the transcript and the next checkpoint. */
export class Session {
  readonly conversation: Conversation;
  readonly transcript: Transcript;
  readonly #channel: RunChannel;
  readonly #job: AgentJob;
  readonly #clone: TaskClone;
  readonly #mask: SecretMask;
  readonly #seenInputs = new Set<string>();
  #unsavedInputs: string[] = [];
  #turns = 0;
  #savedTurns = 0;
  /** True at first, since a rebase changes the files before any tool does. */
  #filesTouched = true;

  constructor({ spec, channel }: RunContext<AgentJob>, clone: TaskClone, conversation: Conversation) {
    this.conversation = conversation;
    this.transcript = new Transcript(channel, spec.runId);
    this.#channel = channel;
    this.#job = spec.job;
    this.#clone = clone;
    this.#mask = new SecretMask(Object.values(spec.project.secrets));
  }

  /** Model turns in this run. */
  get turns(): number {
    return this.#turns;
  }

  /** Inputs that the agent has not been given yet. */
  get newInputs(): AgentInput[] {
    const offered = new Map([...this.#job.inputs, ...this.#channel.inputs()].map((input) => [input.id, input]));
    return [...offered.values()].filter(({ id }) => !this.#seenInputs.has(id));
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
    const inputs = this.newInputs;
    if (inputs.length === 0) return false;
    const question = this.conversation.openCalls.find((call) => call.name === ASK_USER);
    const answer = question && inputs.find((input) => input.kind === "answer");
    if (question) this.giveResult(question, { content: answer?.text ?? notices.unanswered, isError: false });
    for (const input of inputs) {
      if (input !== answer) this.tell("input", notices.input(input));
      this.#seenInputs.add(input.id);
      this.#unsavedInputs.push(input.id);
    }
    return true;
  }

  /** Resolves once the server holds the conversation and the files as they now stand. */
  async checkpoint(): Promise<void> {
    const work = this.#filesTouched && this.#job.brief.role === "worker" ? await this.#clone.snapshot() : undefined;
    this.#filesTouched = false;
    await this.conversation.saveWith(async ({ entries, restart }) => {
      const turns = this.#turns - this.#savedTurns;
      if (entries.length === 0 && turns === 0 && work === undefined) return;
      await this.#channel.report({ type: "checkpoint", entries, restart, work, consumed: this.#unsavedInputs, turns });
    });
    this.#unsavedInputs = [];
    this.#savedTurns = this.#turns;
  }

  #clean(text: string): string {
    return this.#mask.apply(text).toWellFormed();
  }
}
