/** Puts a scripted reply on the wire, as JSON or as the API's event stream. */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { CHARS_PER_TOKEN, prefixesOf, signThinking } from "./prompt.js";

const DELTA_PATTERN = /.{1,48}/gsu;
const PING_MS = 100;
const newId = (prefix) => `${prefix}_${randomUUID().replaceAll("-", "")}`;

export function sendJson(response, status, body, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", "request-id": newId("req"), ...headers });
  response.end(JSON.stringify(body));
}

export function sendError(response, { status, error, headers }) {
  sendJson(response, status, { type: "error", error, request_id: newId("req") }, headers);
}

export function sendRaw(response, { status, type, body, after }) {
  const finish = { end: () => response.end(), cut: () => response.destroy(), hang: () => {} }[after];
  if (!status) return finish();
  response.writeHead(status, { "content-type": type }).flushHeaders();
  response.write(body, finish);
}

/** `input` holds the input counters, and `room` the tokens left in the context window. */
export async function sendMessage(response, request, reply, { input, room }) {
  const { body } = request;
  const limit = Math.min(body.max_tokens, room);
  const { parts, tokens, truncated } = generate(body, reply.blocks, limit);
  const usage = { ...input, output_tokens: tokens, service_tier: "standard", ...reply.usage };
  const atLimit = truncated || usage.output_tokens > limit;
  usage.output_tokens = Math.min(usage.output_tokens, limit);
  if (reply.usage?.cache_creation_input_tokens !== undefined && !reply.usage.cache_creation) {
    usage.cache_creation = {
      ephemeral_5m_input_tokens: usage.cache_creation_input_tokens,
      ephemeral_1h_input_tokens: 0,
    };
  }
  request.usage = usage;

  const natural = parts.some((part) => part.start?.type === "tool_use") ? "tool_use" : "end_turn";
  const limitReason = limit < body.max_tokens ? "model_context_window_exceeded" : "max_tokens";
  const stop = {
    stop_reason: atLimit ? limitReason : (reply.stopReason ?? natural),
    stop_sequence: null,
    stop_details: reply.stopDetails ?? null,
  };
  const message = { id: newId("msg"), type: "message", role: "assistant", model: body.model, usage };
  if (body.stream) return stream(response, request, reply, { message, parts, stop });
  if (reply.ending) return response.destroy();
  sendJson(response, 200, { ...message, content: parts.flatMap((part) => part.whole ?? []), ...stop });
}

/** Cuts the output where the tokens run out, even in the middle of a tool call's JSON. */
function generate(body, blocks, limit) {
  const parts = [];
  let tokens = 0;
  for (const block of blocks) {
    if (block.type === "wait") {
      parts.push(block);
      continue;
    }
    if (block.type === "tool_use" && body.tool_choice?.type === "none") {
      throw new Error("A model cannot call a tool when tool_choice is none.");
    }
    const full = block.text ?? block.thinking ?? JSON.stringify(block.input);
    const kept = full.slice(0, (limit - tokens) * CHARS_PER_TOKEN).toWellFormed();
    tokens += Math.ceil(kept.length / CHARS_PER_TOKEN);
    if (kept || !full) parts.push(partOf(body, block, kept, kept === full));
    if (kept !== full) return { parts, tokens, truncated: true };
  }
  return { parts, tokens, truncated: false };
}

function partOf(body, block, kept, complete) {
  const deltas = (type, field, value) => (value.match(DELTA_PATTERN) ?? []).map((piece) => ({ type, [field]: piece }));
  if (block.type === "text") {
    const start = { type: "text", text: "", citations: null };
    return { start, deltas: deltas("text_delta", "text", kept), whole: { ...start, text: kept } };
  }
  if (block.type === "thinking") {
    const thinking = body.thinking?.display === "summarized" ? kept : "";
    const signature = signThinking(prefixesOf(body).at(-1).hash, thinking);
    return {
      start: { type: "thinking", thinking: "", signature: "" },
      deltas: [...deltas("thinking_delta", "thinking", thinking), { type: "signature_delta", signature }],
      whole: { type: "thinking", thinking, signature },
    };
  }
  const start = { type: "tool_use", id: newId("toolu"), name: block.name, input: {}, caller: { type: "direct" } };
  const whole = { ...start, input: complete ? block.input : {} };
  return { start, deltas: deltas("input_json_delta", "partial_json", kept), whole };
}

async function stream(response, request, reply, { message, parts, stop }) {
  const send = (type, fields = {}) =>
    response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`);
  response.writeHead(200, { "content-type": "text/event-stream; charset=utf-8", "request-id": newId("req") });
  const opening = { ...message.usage, output_tokens: Math.min(1, message.usage.output_tokens) };
  send("message_start", {
    message: { ...message, content: [], stop_reason: null, stop_sequence: null, usage: opening },
  });
  send("ping");

  let index = 0;
  for (const part of parts) {
    if (request.signal.aborted) return;
    if (part.type === "wait") {
      await Promise.race([part.promise, once(request.signal, "abort")]);
      continue;
    }
    send("content_block_start", { index, content_block: part.start });
    for (const delta of part.deltas) send("content_block_delta", { index, delta });
    if (!reply.inside || part !== parts.at(-1)) send("content_block_stop", { index: index++ });
  }

  while (reply.ending === "pings" || reply.ending === "text") {
    if (reply.piece) send("content_block_delta", { index, delta: { type: "text_delta", text: reply.piece } });
    else send("ping");
    await delay(reply.everyMs ?? PING_MS, undefined, { signal: request.signal });
  }
  if (reply.ending === "cut") return response.write(":\n\n", () => response.destroy());
  if (reply.ending === "error") {
    send("error", { error: { type: reply.type, message: "The stream could not be completed." } });
  } else if (reply.ending !== "early") {
    const { cache_creation: _split, service_tier: _tier, inference_geo: _geo, ...usage } = message.usage;
    send("message_delta", { delta: stop, usage });
    send("message_stop");
  }
  if (reply.ending !== "open") response.end();
}
