/** The steps of `worker/gateways/model.ts`, around the production reservations, against an API that really bills. */
import { totalReserved } from "../../core/budget.ts";
import { roundUsd } from "../../core/models.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { reserveMonthly, spentThisMonth, startOfNextMonth } from "../../core/workspace/monthly-spend.ts";
import { ensure } from "./checks/ensure.js";
import { isRefusal, NO_ANSWER } from "./network.js";

const USAGE = { inputTokens: 1, outputTokens: 1, cacheReadTokens: 0, cacheWriteTokens: 0 };
const AGAIN = Symbol("again");
const WAIT = Symbol("wait");
const WAIT_MS = 20_000;
const MAX_WAITS = 10;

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
  const own = run.accept(await send("reserveCall", { runId: run.id, model, quote }));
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

  const outage = world.strikes("outage") ? "The API is overloaded." : undefined;
  const share = world.random.pick([0.2, 0.5, 1]);
  const costUsd = outage ? 0 : roundUsd(shared.reservedUsd * share);
  initiative.billedUsd += costUsd;
  await run.spendTime();
  if (world.strikes("gateway")) return AGAIN;
  const settled = await send("settleCall", outage ? { costUsd, outage } : { costUsd, usage: USAGE });
  if (!isRefusal(settled) && settled.held) return false;
  return outage ? AGAIN : true;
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
