/** What must hold once nothing more will happen without a person. */
import { owesAnything } from "../../../core/engine/kernel/outbox.ts";
import { replicatedTables } from "../../../core/tables/replicated.ts";
import { checkContainersAtRest } from "./containers.js";
import { ensure } from "./ensure.js";
import { checkPullRequestsAtRest } from "./pull-requests.js";
import { checkNoSilentStall } from "./stalls.js";

const DUST_USD = 1e-6;
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);
const costOfCalls = ({ calls }, bound) => sum([...calls.values()].map((call) => call[bound]));

/** For JSON values. It is several times as fast as comparing their text. */
function isSame(a, b) {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  let unmatched = Object.keys(b).length;
  for (const key in a) {
    if (!isSame(a[key], b[key])) return false;
    unmatched--;
  }
  return unmatched === 0;
}

export function checkRest(world) {
  for (const initiative of world.initiatives) {
    const { store, ledger, row } = initiative;
    ensure(!owesAnything(store), "something that is owed is never sent");
    ensure(store.timer.rows.size === 0, "a timer never fires");
    ensure(store.lease.rows.size === 0, "a lease never ends");
    ensure(store.modelCall.rows.size === 0, "a reservation of the initiative leaks");
    ensure(
      row.spentUsd + DUST_USD >= costOfCalls(initiative, "knownUsd"),
      "the API billed more than the initiative shows",
    );
    ensure(
      row.spentUsd <= costOfCalls(initiative, "mostUsd") + DUST_USD,
      "calls are charged for more than they produced",
    );
    checkReplica(world, initiative);
    if (ledger.deleted) continue;
    const agentsUsd = sum(initiative.all("agent").map(({ spentUsd }) => spentUsd));
    ensure(Math.abs(agentsUsd - row.spentUsd) < DUST_USD, "the agents' costs do not add up to the initiative's");
    initiative.raceChecker.checkAtRest();
    checkNoSilentStall(initiative);
  }
  checkWorkspace(world);
  checkContainersAtRest(world);
  if (world.github) checkPullRequestsAtRest(world);
}

function checkReplica({ d1 }, initiative) {
  const replica = d1.rowsOf(initiative.id);
  let expected = 0;
  for (const table of initiative.ledger.deleted ? [] : [...Object.keys(replicatedTables), "task"]) {
    for (const row of table === "task" ? initiative.tasks() : initiative.all(table)) {
      const copy = replica.get(`${table}:${row.id}`);
      ensure(copy && isSame(row, copy), "D1 does not converge", table);
      expected++;
    }
  }
  ensure(replica.size === expected, "D1 keeps a row that was removed");
}

function checkWorkspace({ workspace: { store }, initiatives, highestMonthlyBudgetUsd }) {
  ensure(store.slot.rows.size === 0, "a slot leaks");
  ensure(store.reservation.rows.size === 0, "a monthly reservation leaks");
  const months = [...store.monthlySpend.rows.values()].map(({ spentUsd }) => spentUsd);
  ensure(Math.max(0, ...months) <= highestMonthlyBudgetUsd + DUST_USD, "spend is past the monthly budget");
  const billedUsd = sum(initiatives.map((initiative) => costOfCalls(initiative, "knownUsd")));
  ensure(sum(months) + DUST_USD >= billedUsd, "the API billed more than the workspace shows");
  const events = sum(initiatives.map(({ ledger }) => ledger.lastEventSeq));
  const streamed = Math.max(0, ...[...store.event.rows.values()].map(({ seq }) => seq));
  ensure(streamed === events, "the workspace's stream loses or repeats events");
}
