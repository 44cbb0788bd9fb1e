import { z } from "zod";
import { HOLD_HEADER, WAIT_HEADER } from "../../../core/contracts/runner.ts";
import { messageOf } from "../../../core/errors.ts";
import { outcomeOf } from "../../outcome-error.ts";
import { pause } from "../../timing.ts";
import { neverConnected } from "../model-errors.ts";
import type { AgentControl } from "./control.ts";
import { maskStrings } from "./mask-strings.ts";

const SENT_HEADERS = ["accept", "anthropic-version", "anthropic-beta"];
const RETURNED_HEADERS = ["content-type", "request-id", "retry-after", "x-should-retry"];
const REFUSALS = [400, 403, 404, 413, 422];
const RETRY_MS = 500;
/** How long to hold a call from an agent that is being interrupted, so that it cancels the call itself. */
const YIELD_MS = 30_000;

const callSchema = z.looseObject({
  tools: z.array(z.unknown()).nullish(),
  messages: z.array(z.looseObject({ role: z.string(), content: z.unknown() })),
});
type Call = z.output<typeof callSchema>;

export const modelError = (status: number, message: string) =>
  Response.json(
    { type: "error", error: { type: status < 500 ? "invalid_request_error" : "api_error", message } },
    { status },
  );

/** Forwards an external agent's model calls with the run's token, and stores a checkpoint before each turn. */
export class ModelProxy {
  /** Whether the API refused the latest turn in a way that a retry would not mend. */
  wasRefused = false;
  readonly #control: AgentControl;

  constructor(control: AgentControl) {
    this.#control = control;
  }

  async forward(request: Request): Promise<Response> {
    const { mask, signal, interrupt } = this.#control.context;
    const json = await request.json().catch(() => null);
    if (!callSchema.safeParse(json).success) return modelError(400, "The request is not one for the Messages API.");
    const call = json as Call;
    // A call without tools is a side task, such as a title or a summary.
    const isTurn = !!call.tools?.length && !request.url.includes("/count_tokens");
    const mayGoOn = await (isTurn ? this.#control.beforeTurn(answeredCallIds(call)) : Promise.resolve(true)).catch(
      (error) => {
        interrupt(outcomeOf(error));
        return false;
      },
    );
    if (!mayGoOn) await pause(YIELD_MS, request.signal);

    // Masking is deterministic, so the history stays as the model has already read it.
    const messages = call.messages.map((message) =>
      message.role === "assistant" ? message : maskStrings(message, mask),
    );
    const response = await this.#send(request, JSON.stringify({ ...call, messages }));
    if (isTurn && response.ok) this.#control.context.checkpoints.turns++;
    if (isTurn) this.wasRefused = REFUSALS.includes(response.status);
    // An error now would enter the agent's history, so the call is left waiting until the agent is halted.
    if (signal.aborted) await pause(YIELD_MS, request.signal);
    const headers = [...response.headers].filter(([name]) => RETURNED_HEADERS.includes(name));
    return new Response(response.body, { status: response.status, headers });
  }

  /** Waits while the budget or the server is busy, or the server restarts. The agent would take those for failures. */
  async #send(request: Request, body: string): Promise<Response> {
    const { run, transcript, signal, interrupt } = this.#control.context;
    const { pathname, search } = new URL(request.url);
    const headers = new Headers([...request.headers].filter(([name]) => SENT_HEADERS.includes(name)));
    headers.set("content-type", "application/json");
    headers.set("authorization", `Bearer ${run.channel.token}`);
    for (let tries = 0; !signal.aborted && !request.signal.aborted; tries++) {
      const response = await fetch(`${run.channel.url}/model${pathname}${search}`, {
        method: "POST",
        headers,
        body,
        signal: request.signal,
      }).catch((error) => (neverConnected(error) ? null : modelError(502, messageOf(error))));
      if (response?.headers.has(HOLD_HEADER)) {
        transcript.note(await messageIn(response));
        interrupt({ kind: "stopped" });
        break;
      }
      if (response && !response.headers.has(WAIT_HEADER)) return response;
      const cause = response ? await messageIn(response) : "The server is out of reach.";
      if (tries === 0) transcript.note(`${cause} Waiting.`);
      await pause(Number(response?.headers.get("retry-after-ms")) || RETRY_MS, request.signal);
    }
    return modelError(503, "The run is ending.");
  }
}

const messageIn = async (response: Response): Promise<string> => Object(await response.json()).error.message;

function answeredCallIds({ messages }: Call): string[] {
  const recent = messages.slice(messages.findLastIndex(({ role }) => role === "assistant") + 1);
  return recent
    .flatMap(({ content }) => (Array.isArray(content) ? content : []))
    .flatMap((block) => block?.tool_use_id ?? []);
}
