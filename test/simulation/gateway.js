/** The steps of `worker/gateways/model.ts`, around the production reservations, against an API that really bills. */
import { totalReserved } from "../../core/budget.ts";
import { roundUsd } from "../../core/models.ts";
import { DEFAULT_SILENCE_MS, ReplyClock } from "../../core/reply-clock.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { reserveMonthly, spentThisMonth, startOfNextMonth } from "../../core/workspace/monthly-spend.ts";
import { ensure } from "./checks/ensure.js";
import { isRefusal, NO_ANSWER } from "./network.js";

const USAGE = { inputTokens: 1, outputTokens: 1, cacheReadTokens: 0, cacheWriteTokens: 0 };
const AGAIN = Symbol("again");
const WAIT = Symbol("wait");
const WAIT_MS = 20_000;
const MAX_WAITS = 10;
const PING_MS = 25_000;
const MAX_UNNOTICED_MS = 300_000;
const MAX_UNNOTICED_FAILURES = 6;

/** One model turn, tried until it is answered. False if the run must stop. */
export async function callModel(run, model) {
  const { world } = run;
  const price = { inputUsd: world.random.between(1, 10) / 100, outputUsdPerToken: 0.00002, maxTokens: 16_000 };
  const waitsBesideCall = new Map();
  for (let refined = false; ; refined = true) {
    const ending = await tryCall(run, model, model === "priced" ? { ...price, refined } : null);
    if (typeof ending === "boolean") return ending;
    await run.heartbeat();
    if (ending !== WAIT) continue;
    for (const { id } of run.initiative.store.modelCall.find({ runId: run.id })) {
      waitsBesideCall.set(id, (waitsBesideCall.get(id) ?? 0) + 1);
      ensure(waitsBesideCall.get(id) < MAX_WAITS, "a run waits for a call of its own that will never be settled");
    }
    await world.clock.sleep(WAIT_MS);
  }
}

async function tryCall(run, model, quote) {
  const { world, initiative } = run;
  if (!world.hasAccount) return hold(run, { reason: "no_account", message: "No account.", until: null });
  if (world.strikes("rateLimit"))
    return hold(run, { reason: "rate_limited", message: "Limited.", until: isoTime(world.clock.now + 60_000) });

  const callId = world.newId();
  const send = (name, args) => world.network.call("gateway", () => initiative.execute(name, { callId, ...args }));
  const promptUsd = quote ? roundUsd(quote.inputUsd / 4) : 0;
  initiative.calls.set(callId, { knownUsd: 0, mostUsd: promptUsd });
  const own = run.accept(await send("reserveCall", { runId: run.id, model, quote, promptUsd }));
  if (own === NO_ANSWER) return AGAIN;
  if (own.verdict === "held") return false;
  if (own.verdict !== "granted") return patience(own);

  const budgetUsd = world.monthlyBudgetUsd;
  const shared = await reserveShared(world, {
    callId,
    budgetUsd,
    quote: quote && { ...quote, maxTokens: own.maxTokens },
  });
  if (shared.verdict !== "granted") {
    await send("settleCall", { costUsd: 0 });
    if (shared.verdict !== "exhausted" && shared.verdict !== "unpriced") return patience(shared);
    const until = shared.verdict === "exhausted" ? isoTime(startOfNextMonth(world.clock.now)) : null;
    return hold(run, { reason: until ? "workspace_budget" : "unpriced_model", message: "No money.", until });
  }

  const limits = { streamed: true, maxTokens: shared.maxTokens ?? 16_000, silenceMs: DEFAULT_SILENCE_MS };
  return relay(run, {
    callId,
    promptUsd,
    reservedUsd: shared.reservedUsd,
    clock: new ReplyClock(limits, world.clock.now),
  });
}

/** The API's reply to a call that was granted: valid, overloaded, garbage or endless. The gateway may die during it. */
async function relay(run, call) {
  const { world } = run;
  const fault = ["endless", "garbage", "outage"].find((kind) => world.strikes(kind));
  const share = world.random.pick(fault === "outage" ? [0] : fault ? [0, 0.2] : [0.2, 0.5, 1]);
  const costUsd = share && Math.max(call.promptUsd, roundUsd(call.reservedUsd * share));
  const cost = costUsd > 0 || !fault ? { costUsd, usage: USAGE, estimated: Boolean(fault) } : { costUsd };
  const dies = world.strikes("gateway");
  if (costUsd > 0 && (dies || fault) && world.random.chance(0.7)) {
    const soFar = { costUsd: roundUsd(costUsd / 2), usage: USAGE, estimated: true };
    await tell(run, call, "recordCallProgress", { cost: soFar, isSlow: false }, soFar.costUsd);
  }
  await run.spendTime();
  if (dies) return AGAIN;

  const outage =
    fault === "endless" ? await waitOutPings(run, call) : fault && call.clock.failure(fault, world.clock.now);
  const settled = await tell(run, call, "settleCall", { ...cost, outage }, costUsd, ({ held }) => {
    const { initiative } = run;
    initiative.failedCalls = outage ? initiative.failedCalls + 1 : 0;
    const isDue = fault === "endless" || initiative.failedCalls >= MAX_UNNOTICED_FAILURES;
    ensure(held || !isDue, "calls fail on and on, and no hold begins", fault);
  });
  if (!isRefusal(settled) && settled.held) return false;
  return outage ? AGAIN : true;
}

/** Sends a cost to the initiative, and notes for the checks what the API has billed and the initiative has heard. */
function tell({ world, initiative }, { callId }, action, args, costUsd, check) {
  const account = initiative.calls.get(callId);
  account.mostUsd = Math.max(account.mostUsd, costUsd);
  return world.network.call("gateway", () => {
    const isOpen = initiative.store.modelCall.rows.has(callId);
    const result = initiative.execute(action, { callId, ...args });
    if (!isOpen) return result;
    account.knownUsd = costUsd;
    check?.(result);
    return result;
  });
}

async function waitOutPings(run, { clock }) {
  const time = run.world.clock;
  for (let waitedMs = 0; ; waitedMs += PING_MS) {
    clock.heard(time.now);
    const outage = clock.overdue(time.now);
    if (outage) return outage;
    ensure(waitedMs < MAX_UNNOTICED_MS, "a reply that never ends is not given up");
    await run.heartbeat();
    await time.sleep(PING_MS);
  }
}

function reserveShared(world, reservation) {
  const { store } = world.workspace;
  return world.network.call("gateway", () => {
    const { now } = world.clock;
    const isRepeat = store.reservation.rows.has(reservation.callId);
    const fit = world.workspace.transaction(() => reserveMonthly(store, reservation, now));
    world.note("reserveMonthly", { ...reservation, fit });
    if (isRepeat || fit.verdict !== "granted" || reservation.budgetUsd === null) return fit;
    const committedUsd = spentThisMonth(store, now) + totalReserved(store.reservation.find({ month: monthOf(now) }));
    ensure(roundUsd(committedUsd) <= reservation.budgetUsd, "a call is granted past the monthly budget");
    return fit;
  });
}

const monthOf = (now) => isoTime(now).slice(0, 7);

const patience = ({ verdict }) => (verdict === "wait" ? WAIT : AGAIN);

async function hold(run, modelHold) {
  await run.command("holdRun", { hold: modelHold });
  return false;
}
