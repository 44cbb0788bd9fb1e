/** The Messages API for a run: reserve the worst case, add a key, forward, and settle from the usage reported. */
import { AppError, messageOf, notFound } from "../../core/errors.ts";
import type { AccountRow } from "../../core/tables/workspace.ts";
import { isUsable, selectAccounts } from "../../durable-objects/shared/accounts.ts";
import { parseJson, readBytes } from "../../durable-objects/shared/body.ts";
import { selectWorkspace } from "../../durable-objects/shared/database.ts";
import { modelSilenceMs } from "../../durable-objects/shared/settings.ts";
import type { RunRequest } from "../run/request.ts";
import { describeProblem, diagnoseAccount, holdFor, setAside, wordsOf } from "./model-accounts.ts";
import { MAX_SHORT_REPLY_BYTES, outageIn, readApiError } from "./model-api.ts";
import { callDroppingStaleThinking } from "./model-binding.ts";
import { holdRun, reserve } from "./model-budget.ts";
import { countingRequest, fittedTo, type ModelCall, readModelCall, rewritten } from "./model-call.ts";
import { OpenCall } from "./model-open-call.ts";
import { findModel } from "./model-prices.ts";
import { failedReply, relayReply } from "./model-relay.ts";
import { apiError, passedHeaders, waitReply } from "./model-replies.ts";
import { withRoom } from "./model-room.ts";

const COUNT_PATH = "/v1/messages/count_tokens";
/** Waiting this long in the run is cheaper than ending it and setting its clone up again. */
const MAX_WAIT_IN_RUN_MS = 30_000;

export const forwardMessages = (run: RunRequest) =>
  withRoom(run, async (readBody) => reserveAndForward(run, readModelCall(await readBody())));

async function reserveAndForward(run: RunRequest, asked: ModelCall): Promise<Response> {
  const model = await findModel(run.env.CW_MODELS, asked.model);
  const call = fittedTo(model, asked);
  const [accounts, [workspace]] = await run.db.batch([selectAccounts(run), selectWorkspace(run.db, run.workspaceId)]);
  if (!workspace) throw notFound("workspace", run.workspaceId);
  const account = accounts.find(isUsable);
  if (!account) {
    await requireAgentRun(run);
    return withoutAccount(run, accounts);
  }
  const grant = await reserve(run, {
    call,
    model,
    monthlyBudgetUsd: workspace.monthlyBudgetUsd,
    countTokens: () => countTokens(run, account, call),
  });
  if (grant instanceof Response) return grant;
  const body =
    grant.maxTokens === call.maxTokens
      ? call.bytes
      : rewritten(call.bytes, (fields) => ({ ...fields, max_tokens: grant.maxTokens }));
  const open = new OpenCall(run, grant, { model, streamed: call.streamed });
  return forward(run, open, body, accounts).catch(async (error: unknown) => {
    await open.settle();
    throw error;
  });
}

/** Counting is free, so it needs no reservation. */
export async function forwardTokenCount(run: RunRequest): Promise<Response> {
  await requireAgentRun(run);
  const account = (await selectAccounts(run)).find(isUsable);
  if (!account) return apiError(503, "No account can be used.");
  return withRoom(run, async (readBody) => {
    const { response, errorText } = await askForCount(run, account, await readBody());
    // The API's 401 becomes 502, since a runner reads 401 as the end of its lease.
    return new Response(response.ok ? response.body : errorText, {
      status: response.status === 401 ? 502 : response.status,
      headers: passedHeaders(response),
    });
  });
}

async function requireAgentRun(run: RunRequest): Promise<void> {
  const { kind } = await run.sendAction("describeRun", { runId: run.runId });
  if (kind !== "agent") throw new AppError("FORBIDDEN", "Only an agent's run may call a model.");
}

/** A count takes a moment. The limit leaves the call that waits for it time to fail before its agent's own timeout. */
function askForCount(run: RunRequest, account: AccountRow, body: Uint8Array) {
  const signal = AbortSignal.timeout(Math.ceil(modelSilenceMs(run.env) / 3));
  return callDroppingStaleThinking(run, account, { path: COUNT_PATH, body, signal });
}

async function countTokens(run: RunRequest, account: AccountRow, call: ModelCall): Promise<number | undefined> {
  try {
    const { response } = await askForCount(run, account, countingRequest(call));
    const { input_tokens: count } = parseJson(await readBytes(response, MAX_SHORT_REPLY_BYTES)) as {
      input_tokens?: unknown;
    };
    return typeof count === "number" && count >= 0 ? count : undefined;
  } catch {
    // Not every base URL can count; the bound by size then stands.
    return undefined;
  }
}

/** Tries each usable account in turn, until one has an answer that is not about the account itself. */
async function forward(run: RunRequest, call: OpenCall, body: Uint8Array, accounts: AccountRow[]): Promise<Response> {
  const request = { path: "/v1/messages", body, signal: call.signal };
  const usable = accounts.filter(isUsable);

  for (const [index, account] of usable.entries()) {
    call.accountName = account.name;
    const sent = await callDroppingStaleThinking(run, account, request).catch((error: unknown) =>
      call.fail(`could not be reached: ${messageOf(error).replace(/\.$/, "")}`),
    );
    if (!sent || call.signal.aborted) return failedReply(call);
    const { response, errorText } = sent;
    if (response.ok) return relayReply(run, call, response);

    const state = diagnoseAccount(response, errorText, () => wordsOf(run.request, body));
    if (!state) return passOnError(call, response, errorText);
    await setAside(run, account, state);
    const next = usable[index + 1];
    const change = {
      from: account.name,
      reason: describeProblem(account),
      needsPerson: state.problem !== "rate_limited",
    };
    if (next) await run.sendAction("recordAccountSwitch", { ...change, to: next.name });
  }
  await call.settle();
  return withoutAccount(run, accounts);
}

async function passOnError(call: OpenCall, response: Response, errorText: string): Promise<Response> {
  const { status } = response;
  const asItCame = () => new Response(errorText, { status, headers: passedHeaders(response) });
  const outage = outageIn(response, errorText);
  if (!outage) {
    await call.settle();
    return asItCame();
  }
  call.fail(outage);
  // Any other status would make the agent give up on its task.
  return failedReply(call, status >= 500 && readApiError(errorText) ? asItCame() : undefined);
}

function withoutAccount(run: RunRequest, accounts: AccountRow[]): Promise<Response> | Response {
  const hold = holdFor(accounts);
  const waitMs = hold.until ? Date.parse(hold.until) - Date.now() : Number.POSITIVE_INFINITY;
  if (waitMs <= MAX_WAIT_IN_RUN_MS) return waitReply(hold.message, Math.max(waitMs, 100));
  return holdRun(run, hold, async () => (await selectAccounts(run)).some(isUsable));
}
