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
/** How long a call is held for a external that was told to stop making it. */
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

/** Adds the run's token to a external's model calls. It sees each turn begin, which is when checkpoints and limits act. */
export class ModelProxy {
  /** The API refused the latest turn, and would again. */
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

    // The same every time, so the history that the model has read stays as it was.
    const messages = call.messages.map((message) =>
      message.role === "assistant" ? message : maskStrings(message, mask),
    );
    const response = await this.#send(request, JSON.stringify({ ...call, messages }));
    if (isTurn && response.ok) this.#control.journal.turns++;
    if (isTurn) this.wasRefused = REFUSALS.includes(response.status);
    // An error now would enter the external's history, so it is left waiting until it is halted.
    if (signal.aborted) await pause(YIELD_MS, request.signal);
    const headers = [...response.headers].filter(([name]) => RETURNED_HEADERS.includes(name));
    return new Response(response.body, { status: response.status, headers });
  }

  /** Waits out what a external would take for a failure: a budget or memory that other calls hold, or a server that is restarting. */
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
