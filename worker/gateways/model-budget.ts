/** Reserves the most that a model call could cost, first from its initiative's budget and then from its workspace's. */
import type { ModelHold } from "../../core/contracts/initiative.ts";
import { unpricedHold } from "../../core/engine/spend/budget.ts";
import type { Model, Quote } from "../../core/models.ts";
import { isoTime, newId } from "../../core/tables/columns.ts";
import { formatUsd } from "../../core/text.ts";
import { startOfNextMonth } from "../../core/workspace/monthly-spend.ts";
import { readWorkspace } from "../../durable-objects/shared/database.ts";
import { callWorkspace } from "../../durable-objects/shared/objects.ts";
import type { RunRequest } from "../run/request.ts";
import { estimatePrompt, type ModelCall, quoteFor } from "./model-call.ts";
import { heldReply, waitReply } from "./model-replies.ts";

const WAIT_MS = 300;

/** `promptUsd` is an estimate of the prompt alone. */
export type Grant = { callId: string; maxTokens: number; reservedUsd: number; promptUsd: number };

type Request = {
  call: ModelCall;
  model: Model | undefined;
  monthlyBudgetUsd: number | null;
  countTokens(): Promise<number | undefined>;
};

/** Returns the grant, or the reply that tells the agent to wait or stop. */
export async function reserve(run: RunRequest, request: Request): Promise<Grant | Response> {
  const { call, model } = request;
  const first = await tryReserve(run, request, model ? quoteFor(model, call) : null);
  if (first !== "refine") return first;
  const refined = model ? quoteFor(model, call, { countedTokens: await request.countTokens() }) : null;
  const second = await tryReserve(run, request, refined);
  return second === "refine" ? waitForBudget() : second;
}

const waitForBudget = () => waitReply("Calls in flight hold the rest of the budget.", WAIT_MS);

async function tryReserve(
  run: RunRequest,
  { call, model, monthlyBudgetUsd }: Request,
  quote: Quote | null,
): Promise<Grant | Response | "refine"> {
  const callId = newId();
  const promptUsd = model && quote ? estimatePrompt(model, call, quote) : 0;
  const own = await run.sendAction("reserveCall", { runId: run.runId, callId, model: call.model, quote, promptUsd });
  if (own.verdict === "held") return heldReply(own.message);
  if (own.verdict !== "granted") return own.verdict === "wait" ? waitForBudget() : "refine";

  const release = () => run.sendAction("settleCall", { callId, costUsd: 0 });
  const reservation = {
    callId,
    budgetUsd: monthlyBudgetUsd,
    quote: quote && { ...quote, maxTokens: own.maxTokens ?? quote.maxTokens },
  };
  const shared = await callWorkspace(run.env, run.workspaceId, (workspace) => workspace.reserve(reservation)).catch(
    async (error: unknown) => {
      await release();
      throw error;
    },
  );
  if (shared.verdict === "granted")
    return { callId, maxTokens: shared.maxTokens ?? call.maxTokens, reservedUsd: shared.reservedUsd, promptUsd };
  await release();
  if (shared.verdict === "refine") return "refine";
  if (shared.verdict === "wait") return waitForBudget();
  const hold = shared.verdict === "unpriced" ? unpricedHold(call.model) : monthlyHold(monthlyBudgetUsd ?? 0);
  return holdRun(
    run,
    hold,
    async () => (await readWorkspace(run.db, run.workspaceId)).monthlyBudgetUsd !== monthlyBudgetUsd,
  );
}

function monthlyHold(budgetUsd: number): ModelHold {
  const message = `The next model call might take the workspace past its monthly budget of ${formatUsd(budgetUsd)}. The agents' work is saved; it resumes when that budget is raised, or next month.`;
  return { reason: "workspace_budget", message, until: isoTime(startOfNextMonth(Date.now())) };
}

/** Puts the run on hold. It checks the cause again, since a fix made before D1 showed the hold released nothing. */
export async function holdRun(
  run: RunRequest,
  hold: ModelHold,
  causeIsGone: () => Promise<boolean>,
): Promise<Response> {
  await run.sendAction("holdRun", { runId: run.runId, hold }, { awaitRows: true });
  if (await causeIsGone()) await run.sendAction("releaseModels", { reasons: [hold.reason] });
  return heldReply(hold.message);
}
