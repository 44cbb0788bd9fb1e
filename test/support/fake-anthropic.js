/**
 * A strict fake of the Messages API on loopback.
 *
 *   const model = await startFakeAnthropic({
 *     keys: ["made-up-key"],
 *     respond: ({ prompt, turn }) =>
 *       turn === 0 ? [thinking("Simple."), toolCall("write", { file_path: "a.txt", content: "a" })] : "Wrote a.txt.",
 *   });
 *
 * `respond` may be async. It returns a string, a block, a list of blocks, or one of the replies in
 * `fake-anthropic/replies.js`, and only sees requests that the real API would accept. Each request has:
 *
 *   body, headers, key   as sent
 *   prompt               the text of the first user message
 *   turn                 how many assistant messages the conversation holds
 *   lastText             the user's text since the last assistant message
 *   toolResults          [{id, text, isError}] since the last assistant message
 *   signal               aborts when the client goes away
 *
 * `requests` lists every call to `/v1/messages`, adding `status`, and `usage` or `rejection` (why it was refused).
 */
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { checkCredentials, keysOf } from "./fake-anthropic/credentials.js";
import { createPromptCache, promptTokens, textOf } from "./fake-anthropic/prompt.js";
import { httpError, toReply } from "./fake-anthropic/replies.js";
import { sendError, sendJson, sendMessage, sendRaw } from "./fake-anthropic/send.js";
import { checkRequest, isBefore46, Rejection } from "./fake-anthropic/validate.js";

export * from "./fake-anthropic/replies.js";

const MAX_BODY_BYTES = 32 * 1024 * 1024;
const VERSIONS = ["2023-06-01", "2026-10-21"];

/**
 * `keys` is read on every request, so a test can revoke one. Each is a string, or `{key, …}` with any of:
 *
 *   workspaces   the ids of the workspaces that it reaches; with several, a request must name one
 *   onlyIn       the one header that may carry it, as with a proxy (`authorization`) or Bedrock (`x-api-key`)
 *   geo          its workspace's `default_inference_geo`
 *
 * `contextTokens` shrinks every model's window.
 */
export async function startFakeAnthropic({ keys, respond, contextTokens = 1_000_000 }) {
  const requests = [];
  const cache = createPromptCache();

  async function serve(incoming, response, request) {
    const { pathname } = new URL(incoming.url, "http://127.0.0.1");
    const counting = pathname === "/v1/messages/count_tokens";
    if (incoming.method !== "POST" || !(counting || pathname === "/v1/messages")) throw new Rejection("Not found", 404);
    if (!counting) requests.push(request);

    const bytes = await buffer(incoming);
    const { geo = "global" } = checkCredentials(incoming.headers, keys);
    checkVersion(incoming.headers);
    request.body = parseBody(bytes);
    checkRequest(request.body, { counting, betas: incoming.headers["anthropic-beta"]?.split(/, ?/) });
    const tokens = promptTokens(request.body);
    if (counting) return sendJson(response, 200, { input_tokens: tokens });
    if (tokens > contextTokens) throw new Rejection(`prompt is too long: ${tokens} tokens > ${contextTokens} maximum`);

    Object.assign(request, describeConversation(request.body.messages));
    const reply = toReply(await respond(request));
    request.status = reply.status ?? reply.raw?.status ?? 200;
    if (reply.status) return sendError(response, reply);
    if (reply.raw) return sendRaw(response, reply.raw);
    const { model, inference_geo } = request.body;
    const input = {
      ...cache.account(request),
      inference_geo: isBefore46(model) ? "not_available" : (inference_geo ?? geo),
    };
    await sendMessage(response, request, reply, { input, room: contextTokens - tokens });
  }

  const server = createServer((incoming, response) => {
    const gone = new AbortController();
    response.on("close", () => gone.abort());
    const request = { headers: incoming.headers, key: keysOf(incoming.headers)[0], signal: gone.signal };
    serve(incoming, response, request).catch((error) => {
      if (gone.signal.aborted) return;
      // A fault in the test's own script is a 400 too, so that it shows at once and is not retried.
      const rejection = error instanceof Rejection ? error : new Rejection(`The test's script threw: ${error.stack}`);
      Object.assign(request, { status: rejection.status, rejection: rejection.message });
      if (response.headersSent) response.destroy();
      else sendError(response, httpError(rejection.status, rejection.message));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

function checkVersion(headers) {
  const version = headers["anthropic-version"];
  if (!version) throw new Rejection("anthropic-version: header is required");
  if (!VERSIONS.includes(version)) throw new Rejection(`anthropic-version: "${version}" is not a valid version`);
}

function parseBody(bytes) {
  if (bytes.length > MAX_BODY_BYTES) throw new Rejection("Request exceeds the maximum size", 413);
  try {
    return JSON.parse(bytes.toString(), (_key, value) => {
      if (typeof value === "string" && !value.isWellFormed()) throw new Error("no low surrogate in string");
      return value;
    });
  } catch (error) {
    throw new Rejection(`The request body is not valid JSON: ${error.message}`);
  }
}

function describeConversation(messages) {
  const recent = messages.slice(messages.findLastIndex((message) => message.role === "assistant") + 1);
  return {
    prompt: textOf(messages[0].content),
    turn: messages.filter((message) => message.role === "assistant").length,
    lastText: recent
      .map((message) => textOf(message.content))
      .filter(Boolean)
      .join("\n"),
    toolResults: recent
      .flatMap((message) => message.content)
      .filter((block) => block.type === "tool_result")
      .map((block) => ({ id: block.tool_use_id, text: textOf(block.content), isError: block.is_error === true })),
  };
}
