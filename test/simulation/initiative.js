import { decide } from "../../core/engine/decide.ts";
import * as outbox from "../../core/engine/kernel/outbox.ts";
import { once } from "../../core/engine/kernel/receipts.ts";
import { nextTimer } from "../../core/engine/kernel/timers.ts";
import { initiativeObjectTables, isForWorkspace } from "../../core/tables/initiative-object.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import { taskView } from "../../core/tables/task-view.ts";
import { checkPublication, DecisionChecker } from "./checks/decisions.js";
import { PullRequestChecker } from "./checks/pull-requests.js";
import { RaceChecker } from "./checks/races.js";
import { DurableObject, RETRY_MS } from "./durable-object.js";
import { NO_ANSWER } from "./network.js";
import { Repository } from "./repository.js";
import { LEASE_MS } from "./timing.js";

const views = new WeakMap();

const settings = { defaultModel: "priced", leaseMs: LEASE_MS, maxTurns: 200 };

/** The shell of `durable-objects/initiative/object.ts`, around the production decisions and outbox. */
export class Initiative extends DurableObject {
  #checker = new DecisionChecker(this);
  raceChecker = new RaceChecker(this);
  pullChecker = new PullRequestChecker(this);
  /** By model call: the cost that this object has been told, and the most that the call can have cost. */
  calls = new Map();
  /** Since the last valid reply. */
  failedCalls = 0;

  constructor(world) {
    super(world, initiativeObjectTables);
    this.id = world.newId();
    this.repository = new Repository(world);
  }

  get row() {
    return this.store.initiative.rows.get(this.id);
  }

  get ledger() {
    return this.store.ledger.rows.get(ONLY_ROW);
  }

  all(table) {
    return [...this.store[table].rows.values()];
  }

  /** An execution with the fields of its task, as the API shows it. */
  task(id) {
    const execution = this.store.execution.rows.get(id);
    if (!execution) return undefined;
    const planned = this.store.task.rows.get(execution.taskId);
    // Stored rows are replaced and never changed, so a view stays true for as long as both its rows are the same.
    if (views.get(execution)?.planned !== planned)
      views.set(execution, { planned, view: taskView(planned, execution) });
    return views.get(execution).view;
  }

  /** Every task and every entry of a race. */
  tasks() {
    return this.all("execution").map(({ id }) => this.task(id));
  }

  openItemOn(subject) {
    return this.all("message").find((item) => item.subject === subject && item.status !== "responded");
  }

  /** A command that only reads. */
  ask(name, args) {
    return decide(this.store, name, args, { now: this.world.clock.now, newId: this.world.newId, settings });
  }

  execute(name, args, actionId) {
    const { world, store } = this;
    const command = () => this.ask(name, args);
    if (world.isTraced) world.note(`${this.id} ${name}`, args);
    try {
      const result = this.transaction(() => (actionId ? once(store, actionId, world.clock.now, command) : command()));
      this.#checker.check(name);
      if (world.github) this.pullChecker.check(name);
      return result;
    } catch (error) {
      world.note(`  refused: ${error.message}`);
      throw error;
    } finally {
      if (this.#rearm()) this.#sendWhatIsOwed();
    }
  }

  alarm() {
    // Most alarms find no timer due, and a sample of those shows as well as all of them that this does no harm.
    const { clock, random } = this.world;
    const fires = nextTimer(this.store)?.dueAt <= clock.now || random.chance(0.1);
    if (fires && !this.ledger.deleted) return void this.execute("fireTimers");
    if (this.#rearm()) this.#sendWhatIsOwed();
  }

  #rearm() {
    const owing = outbox.owesAnything(this.store);
    this.ensureAlarm([nextTimer(this.store)?.dueAt, owing ? this.world.clock.now + RETRY_MS : undefined]);
    return owing;
  }

  #sendWhatIsOwed() {
    this.kick(this.#replicate);
    this.kick(this.#deliver);
  }

  #replicate = async () => {
    const { network, d1 } = this.world;
    for (let taken = outbox.takeBatch(this.store); taken; taken = outbox.takeBatch(this.store)) {
      const batch = taken;
      const hasRows = batch.purge || batch.changes.length > 0;
      if (hasRows && (await network.call("d1", () => d1.write(batch))) === NO_ANSWER) return;
      outbox.confirmBatch(this.store, batch);
      if (batch.complete) break;
    }
    this.kick(this.#deliver);
  };

  #deliver = async () => {
    const { network, workspace } = this.world;
    for (let taken = outbox.takeDelivery(this.store); taken; taken = outbox.takeDelivery(this.store)) {
      const delivery = taken;
      checkPublication(this, delivery.events);
      const effects = delivery.effects.filter(isForWorkspace);
      const answer = await network.call("effects", () => workspace.receive(this.id, effects, delivery.events));
      if (answer === NO_ANSWER) return;
      outbox.confirmDelivery(this.store, delivery);
    }
    this.#rearm();
  };
}
