/** What a fake model's script can answer with. */

export const text = (value) => ({ type: "text", text: value });
export const thinking = (value) => ({ type: "thinking", thinking: value });
export const toolCall = (name, input = {}) => ({ type: "tool_use", name, input });

/** Among blocks: holds the stream open at this point until `promise` settles or the client goes away. */
export const waitFor = (promise) => ({ type: "wait", promise });

/**
 * Blocks with options: `stopReason` (else `tool_use` or `end_turn`), `stopDetails`, and `usage`, whose counters
 * (`input_tokens`, `output_tokens`, `cache_read_input_tokens`, `cache_creation_input_tokens`) replace the counted
 * ones. Output never passes the request's `max_tokens`.
 */
export function reply(content, options = {}) {
  return { blocks: [content].flat().map((block) => (typeof block === "string" ? text(block) : block)), ...options };
}

/** Streams the blocks after HTTP 200, then an `error` event. */
export const errorEvent = (content = [], type = "overloaded_error") => reply(content, { ending: "error", type });

/** Streams the blocks, then cuts the connection. */
export const brokenStream = (content = []) => reply(content, { ending: "cut" });

/** Streams the blocks, then ends the response cleanly with no `message_stop`, as a proxy may. */
export const unfinishedStream = (content = []) => reply(content, { ending: "early" });

/** Streams the blocks, then only pings. With `inside`, the last block stays open, as during unseen thinking. */
export const endlessPings = (content = [], { inside = false } = {}) => reply(content, { ending: "pings", inside });

/** Streams text for ever, `piece` every `everyMs`. */
export const endlessText = (piece, everyMs) => reply("Well", { ending: "text", inside: true, piece, everyMs });

/** Streams a whole reply, and then keeps the connection open. */
export const unclosedStream = (content) => reply(content, { ending: "open" });

/** What a broken proxy sends in place of a reply. `after` is `end`, `cut`, or `hang`. */
export const rawReply = (body, { status = 200, type = "text/html", after = "end" } = {}) => ({
  raw: { status, type, body, after },
});
export const htmlPage = (status = 200) => rawReply("<html><body>Sign in to the network</body></html>", { status });

/** Accepts the request, and sends not even headers. */
export const silence = () => ({ raw: { after: "hang" } });
export const resetBeforeHeaders = () => ({ raw: { after: "cut" } });

const typeByStatus = {
  400: "invalid_request_error",
  401: "authentication_error",
  402: "billing_error",
  403: "permission_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
  504: "timeout_error",
  529: "overloaded_error",
};

export function httpError(status, message, { headers = {}, errorCode } = {}) {
  const details = errorCode ? { details: { error_code: errorCode } } : {};
  return { status, headers, error: { type: typeByStatus[status] ?? "api_error", message, ...details } };
}

export const rateLimited = (retryAfterSeconds = 1) =>
  httpError(429, "This request would exceed your organization's rate limit.", {
    headers: { "retry-after": String(retryAfterSeconds) },
  });
export const overloaded = () => httpError(529, "Overloaded");
export const badKey = () => httpError(401, "invalid x-api-key");
export const emptyCredit = () =>
  httpError(400, "Your credit balance is too low to access the Anthropic API. Please go to Plans & Billing.");
export const spendLimitReached = () =>
  httpError(429, "Your organization has reached its spend limit.", { errorCode: "enforced_spend_limit_reached" });
export const contractLimitReached = () =>
  httpError(429, "Your organization has used what its contract allows.", { errorCode: "contract_spend_limit_reached" });
export const ownLimitReached = () =>
  httpError(
    400,
    "You have reached your specified API usage limits. You will regain access on 2027-01-01 at 00:00 UTC.",
  );
export const billingFailed = () => httpError(402, "There is a problem with your payment method.");
export const organizationOnHold = () =>
  httpError(400, "This organization is on hold.", { errorCode: "organization_on_hold" });

/** A `respond` that answers each conversation's nth turn with the nth step, which may be a function of the request. */
export const byTurn =
  (...steps) =>
  (request) =>
    takeStep(steps, request.turn, request);

/** A `respond` that answers the nth request it sees with the nth step, so that a retry gets the next one. */
export function inOrder(...steps) {
  let seen = 0;
  return (request) => takeStep(steps, seen++, request);
}

function takeStep(steps, index, request) {
  if (index >= steps.length) throw new Error(`There is no step ${index + 1}; the script has ${steps.length}.`);
  return typeof steps[index] === "function" ? steps[index](request) : steps[index];
}

export const toReply = (answer) => (answer.blocks || answer.status || answer.raw ? answer : reply(answer));
