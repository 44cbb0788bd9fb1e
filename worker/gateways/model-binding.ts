/**
 * Thinking blocks are bound to all that came before them. A harness cannot always keep that as it was: between two
 * runs a secret to mask, a tool or a guest's own prompt may change. Losing the thinking is better than losing the work.
 */
import type { AccountRow } from "../../core/tables/workspace.ts";
import type { RunRequest } from "../run/request.ts";
import { type ApiRequest, callApi, readApiError } from "./model-api.ts";
import { rewritten } from "./model-call.ts";

const BETA = "thinking-binding-controls-2026-08-01";
const BROKEN_BINDING = /^messages\.[\w.]+: Invalid `signature` in `(redacted_)?thinking` block/;

/** Asks the API to drop stale thinking only after it has refused the call, since not every base URL knows that beta. */
export async function callDroppingStaleThinking(run: RunRequest, account: AccountRow, request: ApiRequest) {
  const first = await callApi(run, account, request);
  if (first.response.status !== 400 || !BROKEN_BINDING.test(readApiError(first.errorText)?.message ?? "")) return first;
  return callApi(run, account, { ...request, body: rewritten(request.body, withDropBlock), beta: BETA });
}

function withDropBlock(call: { thinking?: object }) {
  const thinking = { type: "adaptive", ...call.thinking, block_binding: { prefix_mismatch_behavior: "drop_block" } };
  return { ...call, thinking };
}
