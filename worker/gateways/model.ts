/** The Messages API for a run: reserve the worst case, add a key, forward, and settle from the usage reported. */
import type { Settlement } from "../../core/engine/spend/settlement.ts";
import { AppError, messageOf, notFound } from "../../core/errors.ts";
import { type Model, readModels } from "../../core/models.ts";
import type { AccountRow } from "../../core/tables/workspace.ts";
import { isUsable, selectAccounts } from "../../durable-objects/shared/accounts.ts";
import { parseJson, readBytes } from "../../durable-objects/shared/body.ts";
import { selectWorkspace } from "../../durable-objects/shared/database.ts";
import type { RunRequest } from "../run/request.ts";
import {
  describeProblem,
  diagnoseAccount,
  holdFor,
  MAX_SHORT_REPLY_BYTES,
  setAside,
  wordsOf,
} from "./model-accounts.ts";
import { callDroppingStaleThinking } from "./model-binding.ts";
import { type Grant, holdRun, reserve } from "./model-budget.ts";
import { countingRequest, type ModelCall, readModelCall, rewritten } from "./model-call.ts";
import { relayMetered } from "./model-relay.ts";
import { apiError, heldReply, passedHeaders, waitReply } from "./model-replies.ts";
import { withRoom } from "./model-room.ts";

const COUNT_PATH = "/v1/messages/count_tokens";
/** Waiting this long in the run is cheaper than ending it and setting its clone up again. */
const MAX_WAIT_IN_RUN_MS = 30_000;

export const forwardMessages = (run: RunRequest) =>
  withRoom(run, async (readBody) => reserveAndForward(run, readModelCall(await readBody())));

async function reserveAndForward(run: RunRequest, call: ModelCall): Promise<Response> {
  const model = readModels(run.env.CW_MODELS).get(call.model);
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
  return grant instanceof Response ? grant : forward(run, { call, model, grant, accounts });
}

/** Counting is free, so it needs no reservation. */
export async function forwardTokenCount(run: RunRequest): Promise<Response> {
  await requireAgentRun(run);
  const account = (await selectAccounts(run)).find(isUsable);
  if (!account) return apiError(503, "No account can be used.");
  return withRoom(run, async (readBody) => {
    const { response, errorText } = await callDroppingStaleThinking(run, account, COUNT_PATH, await readBody());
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

async function countTokens(run: RunRequest, account: AccountRow, call: ModelCall): Promise<number | undefined> {
  try {
    const { response } = await callDroppingStaleThinking(run, account, COUNT_PATH, countingRequest(call));
    const { input_tokens: count } = parseJson(await readBytes(response, MAX_SHORT_REPLY_BYTES)) as {
      input_tokens?: unknown;
    };
    return typeof count === "number" && count >= 0 ? count : undefined;
  } catch {
    // Not every base URL can count; the bound by size then stands.
    return undefined;
  }
}

type Forwarding = { call: ModelCall; model: Model | undefined; grant: Grant; accounts: AccountRow[] };

async function forward(run: RunRequest, { call, model, grant, accounts }: Forwarding): Promise<Response> {
  const settle = (settlement: Omit<Settlement, "callId">) =>
    run.sendAction("settleCall", { callId: grant.callId, ...settlement });
  const outage = async (cause: string, reply: Response) =>
    (await settle({ costUsd: 0, outage: cause })).held ? heldReply(cause) : reply;
  const body =
    grant.maxTokens === call.maxTokens
      ? call.bytes
      : rewritten(call.bytes, (fields) => ({ ...fields, max_tokens: grant.maxTokens }));
  const usable = accounts.filter(isUsable);

  for (const [index, account] of usable.entries()) {
    const sent = await callDroppingStaleThinking(run, account, "/v1/messages", body).catch((error: unknown) => ({
      error,
    }));
    if ("error" in sent) {
      const cause = `The model API of "${account.name}" could not be reached: ${messageOf(sent.error)}`;
      if (!run.request.signal.aborted) return outage(cause, apiError(502, cause));
      // The agent hung up, but the API may have read the prompt.
      await settle({ costUsd: grant.promptUsd, estimated: true });
      return apiError(502, cause);
    }
    const { response, errorText } = sent;
    if (response.ok) return relayMetered(run, response, (meter) => settle(meter.settlement(model, grant)));

    const state = diagnoseAccount(response, errorText, () => wordsOf(run.request, body));
    if (!state) {
      const status = response.status < 400 ? 502 : response.status;
      const reply = new Response(errorText, { status, headers: passedHeaders(response) });
      if (status >= 500)
        return outage(`The model API ${status === 529 ? "is overloaded" : `answered ${response.status}`}.`, reply);
      await settle({ costUsd: 0 });
      return reply;
    }
    await setAside(run, account, state);
    const next = usable[index + 1];
    const change = {
      from: account.name,
      reason: describeProblem(account),
      needsPerson: state.problem !== "rate_limited",
    };
    if (next) await run.sendAction("recordAccountSwitch", { ...change, to: next.name });
  }
  await settle({ costUsd: 0 });
  return withoutAccount(run, accounts);
}

function withoutAccount(run: RunRequest, accounts: AccountRow[]): Promise<Response> | Response {
  const hold = holdFor(accounts);
  const waitMs = hold.until ? Date.parse(hold.until) - Date.now() : Number.POSITIVE_INFINITY;
  if (waitMs <= MAX_WAIT_IN_RUN_MS) return waitReply(hold.message, Math.max(waitMs, 100));
  return holdRun(run, hold, async () => (await selectAccounts(run)).some(isUsable));
}
