/**
 * Passes the API's reply on to the agent if it is a valid one, and otherwise an error that any harness tries again
 * after. Either way the call is settled before the agent sees the end, so that its next call meets an exact budget.
 */
import { OUTAGE_HOLD_WEIGHT } from "../../core/reply-clock.ts";
import { head } from "../../core/text.ts";
import type { RunRequest } from "../run/request.ts";
import { BrokenReply, type OpenCall } from "./model-open-call.ts";
import { apiError, heldReply, passedHeaders } from "./model-replies.ts";
import { formatEvent, MAX_HELD_CHARS, messageSchema, ReplyStream } from "./model-stream.ts";

/** The API's errors that a harness acts on in a way of its own. Any other becomes an `api_error`. */
const PASSED_ERROR_TYPES = ["overloaded_error", "invalid_request_error"];
/** Reading on to the end of a complete reply lets its connection be used again. */
const DRAIN_MS = 1000;

const encoder = new TextEncoder();
type Reader = ReadableStreamDefaultReader<Uint8Array>;

/** Settles a call that has failed. `reply` is what the agent gets, unless the failure begins a hold. */
export async function failedReply(call: OpenCall, reply = apiError(502, call.cause)): Promise<Response> {
  return (await call.settle()).held ? heldReply(call.cause) : reply;
}

/** `response` has a status of success. */
export function relayReply(run: RunRequest, call: OpenCall, response: Response): Promise<Response> | Response {
  call.clock.heard(Date.now());
  const reader = (response.body ?? new Blob([]).stream()).getReader();
  const isDocument = /json|html/.test(response.headers.get("content-type") ?? "");
  return call.streamed && !isDocument
    ? relayStream(run, call, response, reader)
    : relayWhole(run, call, response, reader);
}

const settleOrLog = (run: RunRequest, call: OpenCall) =>
  call
    .settle()
    .catch((error: unknown) => run.log.error("A call was not settled, and will be charged by estimate", { error }));

async function relayWhole(run: RunRequest, call: OpenCall, response: Response, reader: Reader): Promise<Response> {
  const decoder = new TextDecoder();
  let text = "";
  try {
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      text += decoder.decode(part.value, { stream: true });
      if (text.length > MAX_HELD_CHARS) break;
    }
  } catch {
    call.fail("broke off a reply");
  }
  const message = messageSchema.safeParse(parseOrUndefined(text)).data;
  if (message) call.meter.report(message.usage, { isFinal: true });
  const type = head(response.headers.get("content-type") ?? "no content type", 60);
  if (!message) call.fail(text ? `answered with something that is not a reply (${type})` : "sent an empty reply");
  else if (call.streamed) call.fail("did not stream its reply");
  if (call.signal.aborted) return failedReply(call);
  await settleOrLog(run, call);
  return new Response(text, { headers: passedHeaders(response) });
}

function relayStream(run: RunRequest, call: OpenCall, response: Response, reader: Reader): Response {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const stream = new ReplyStream(call);
  let pendingWrites = 0;
  const write = async (text: string) => {
    pendingWrites++;
    await writer.write(encoder.encode(text)).catch(() => call.hangUp());
    pendingWrites--;
  };
  call.onTick = () => {
    // While the agent is slow to read, the API is not being listened to, so it cannot be blamed for silence.
    if (pendingWrites > 0) call.clock.heard(Date.now());
    // A hang-up shows only when a write fails, so the agent is probed with a comment.
    else void write(":\n");
  };

  async function copy(): Promise<void> {
    while (!stream.isComplete && !call.signal.aborted) {
      const part = await reader.read();
      if (part.done) return call.fail("ended a reply before it was complete");
      call.clock.heard(Date.now());
      stream.feed(part.value);
      if (stream.isComplete) return;
      if (stream.isEndless) return call.fail("sent a reply longer than a model's can be", OUTAGE_HOLD_WEIGHT);
      const events = stream.take();
      if (events) await write(events);
    }
  }

  async function relay(): Promise<void> {
    let errorType = "api_error";
    const copied = copy().catch((error: unknown) => {
      if (!(error instanceof BrokenReply)) return call.fail("broke off a reply");
      if (error.type && PASSED_ERROR_TYPES.includes(error.type)) errorType = error.type;
      call.fail(error.message);
    });
    await Promise.race([copied, new Promise((resolve) => call.signal.addEventListener("abort", resolve))]);
    const error = { type: "error", error: { type: errorType, message: call.cause } };
    const ending = stream.take() + (stream.isComplete ? "" : formatEvent("error", JSON.stringify(error)));
    const written = write(ending);
    await settleOrLog(run, call);
    await Promise.all([written.then(() => writer.close()).catch(() => {}), drain(reader)]);
  }

  run.waitUntil(relay());
  const headers = passedHeaders(response);
  headers.set("content-type", "text/event-stream; charset=utf-8");
  return new Response(readable, { headers });
}

async function drain(reader: Reader): Promise<void> {
  const cancel = () => reader.cancel().catch(() => {});
  const timer = setTimeout(cancel, DRAIN_MS);
  await reader.read().catch(() => {});
  clearTimeout(timer);
  await cancel();
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
