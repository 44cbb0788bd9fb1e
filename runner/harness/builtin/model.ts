import Anthropic from "@anthropic-ai/sdk";
import type { Message } from "@anthropic-ai/sdk/resources/messages";
import { backoffMs } from "../../../core/backoff.ts";
import type { AgentJob, JobModel } from "../../../core/contracts/runner.ts";
import type { RunChannel } from "../../context.ts";
import { OutcomeError, taskFailure } from "../../outcome-error.ts";
import { pause } from "../../timing.ts";
import { MAX_REPLY_TOKENS } from "../harness.ts";
import { classifyFailure, type ModelFailure } from "../model-errors.ts";
import type { Transcript } from "../transcript.ts";
import { callsIn, textIn } from "./conversation.ts";
import type { Prompt } from "./request.ts";

const SENT_HEADERS = ["accept", "content-type", "user-agent", "anthropic-version"];

const MIN_RETRY_MS = 50;
const MAX_RETRY_MS = 60_000;

const retryPolicies = {
  transient: { retries: 8, firstMs: 500, maxMs: 30_000, jitter: 0.25 },
  unreachable: { retries: 180, firstMs: 200, maxMs: 2000, jitter: 0.25 },
  wait: { retries: Number.POSITIVE_INFINITY, firstMs: 200, maxMs: 2000, jitter: 0.25 },
};

export class ContextOverflowError extends OutcomeError {
  constructor(message: string) {
    super({ kind: "failed", reason: "model", message: `The conversation does not fit the model: ${message}` });
  }
}

export class RequestRefusedError extends OutcomeError {
  constructor(message: string) {
    super({ kind: "failed", reason: "model", message: `The model's API refused the request: ${message}` });
  }
}

function gatewayClient({ url, token }: RunChannel, silenceMs: number): Anthropic {
  return new Anthropic({
    baseURL: `${url}/model`,
    apiKey: token,
    webhookKey: null,
    maxRetries: 0,
    timeout: silenceMs,
    streamIdleTimeout: silenceMs,
    logLevel: "off",
    openTelemetry: false,
    // The SDK adds the environment's ANTHROPIC_CUSTOM_HEADERS to every request, and has no option to refuse them.
    fetch(address, init) {
      const headers = [...new Headers(init?.headers)].filter(([name]) => SENT_HEADERS.includes(name));
      return fetch(address, { ...init, headers: [...headers, ["authorization", `Bearer ${token}`]] });
    },
  });
}

type Options = {
  channel: RunChannel;
  transcript: Transcript;
  model: JobModel;
  effort: AgentJob["profile"]["effort"];
  /** How long the API may send nothing, not even a ping, before the call counts as broken. */
  silenceMs: number;
  signal: AbortSignal;
};

/** Whether thinking used up the whole reply. A reply that the gateway capped lower, to fit the budget, is not one. */
const ranOutThinking = ({ stop_reason, content, usage }: Message, maxTokens: number) =>
  stop_reason === "max_tokens" &&
  usage.output_tokens > maxTokens * 0.9 &&
  callsIn(content).length === 0 &&
  textIn(content) === "";

/** Calls the model through the gateway until one whole reply arrives. */
export class Model {
  readonly #options: Options;
  readonly #client: Anthropic;
  #maxTokens: number;

  constructor(options: Options) {
    this.#options = options;
    this.#client = gatewayClient(options.channel, options.silenceMs);
    this.#maxTokens = Math.min(MAX_REPLY_TOKENS, options.model.maxOutputTokens);
  }

  get contextTokens(): number {
    return this.#options.model.contextTokens;
  }

  /** Returns the model's next reply, retrying as needed. Throws the signal's reason, or an OutcomeError. */
  async reply(prompt: Prompt): Promise<Message> {
    const { model, transcript } = this.#options;
    let { effort } = this.#options;
    for (;;) {
      const message = await this.#wholeReply(prompt, effort);
      if (!ranOutThinking(message, this.#maxTokens)) return message;
      // The same request would be paid for again, and end the same way.
      const problem = `The model spent all ${this.#maxTokens} tokens of its reply on thinking`;
      if (this.#maxTokens < model.maxOutputTokens) {
        this.#maxTokens = model.maxOutputTokens;
        transcript.note(`${problem}. It may use ${this.#maxTokens} from now on.`);
      } else if (effort !== "low") {
        effort = "low";
        transcript.note(`${problem}. It is asked again, at low effort.`);
      } else {
        throw taskFailure("model", `${problem}, even at low effort.`);
      }
    }
  }

  async #wholeReply(prompt: Prompt, effort: Options["effort"]): Promise<Message> {
    const { signal } = this.#options;
    const failures = { transient: 0, unreachable: 0, wait: 0 };
    for (;;) {
      signal.throwIfAborted();
      try {
        return await this.#stream(prompt, effort);
      } catch (error) {
        signal.throwIfAborted();
        await this.#waitToRetry(classifyFailure(error), failures);
      }
    }
  }

  async #stream(prompt: Prompt, effort: Options["effort"]): Promise<Message> {
    const { model, transcript, signal } = this.#options;
    const stream = this.#client.messages.stream(
      {
        model: model.id,
        max_tokens: this.#maxTokens,
        // Progress between tool calls arrives as thinking, which is empty unless asked for.
        thinking: { type: "adaptive", display: "summarized" },
        ...(effort && { output_config: { effort } }),
        ...prompt,
      },
      { signal },
    );
    return stream.on("streamEvent", (event) => transcript.streamEvent(event)).finalMessage();
  }

  async #waitToRetry(failure: ModelFailure, failures: Record<keyof typeof retryPolicies, number>): Promise<void> {
    const { transcript, signal } = this.#options;
    const { kind, message } = failure;
    if (kind === "overflow") throw new ContextOverflowError(message);
    if (kind === "refused") throw new RequestRefusedError(message);
    if (kind === "hold") {
      transcript.note(message);
      throw new OutcomeError({ kind: "stopped" });
    }

    const count = ++failures[kind];
    const policy = retryPolicies[kind];
    if (count > policy.retries)
      throw new OutcomeError({ kind: "crashed", message: `The model call failed ${count} times in a row: ${message}` });
    if (kind === "transient") transcript.note(`The model call failed and is sent again, without its reply: ${message}`);
    if (kind === "unreachable" && count === 1) transcript.note("The server is out of reach. Waiting for it.");
    if (kind === "wait" && count === 1) transcript.note(`${message} Waiting.`);
    const delayMs = failure.retryAfterMs ?? backoffMs(count, policy);
    await pause(Math.min(Math.max(delayMs, MIN_RETRY_MS), MAX_RETRY_MS), signal);
  }
}
