import { editContainers, handOver, isContainerSlot, slotSources } from "../../core/sandbox/slots.ts";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { applyEffects } from "../../core/workspace/apply-effects.ts";
import { appendForwarded } from "../../core/workspace/event-log.ts";
import { admitRunner, assignSlot, busySlots, recordToldNoRunner, settleClaim } from "../../core/workspace/slots.ts";
import { ensure } from "./checks/ensure.js";
import { DurableObject, RETRY_MS } from "./durable-object.js";
import { isRefusal, NO_ANSWER } from "./network.js";
import { Sandbox } from "./sandbox.js";
import { START_DEADLINE_MS } from "./timing.js";

const GONE = { runId: null, demand: { wantsSlot: false, version: Number.MAX_SAFE_INTEGER } };

/** The shell of `durable-objects/workspace/object.ts`, around the production slots, effects and event log. */
export class Workspace extends DurableObject {
  /** By runner id: `{ hello, runner }`. A dead runner's socket may look open for a long time. */
  sockets = new Map();
  /** By run. */
  sandboxes = new Map();

  constructor(world) {
    super(world, workspaceObjectTables);
  }

  restart() {
    super.restart();
    for (const runnerId of [...this.sockets.keys()]) this.#drop(runnerId);
  }

  receive(initiativeId, effects, events) {
    if (effects.length > 0) this.world.note(`workspace receives from ${initiativeId}`, effects);
    const calls = this.transaction(() => {
      appendForwarded(this.store, initiativeId, events);
      return applyEffects(this.store, initiativeId, effects, this.world.clock.now);
    });
    for (const { action, runnerId, runId } of calls) {
      if (isContainerSlot({ runnerId })) this.sandboxes.get(runId)?.poke();
      else if (action === "disconnect") this.disconnect(runnerId);
    }
    this.world.github?.hear(initiativeId, events);
    if (effects.some(({ kind }) => kind === "demand" || kind === "release")) this.#fillSlots();
  }

  greet(runner, hello) {
    this.world.note("hello", hello);
    this.sockets.set(hello.runnerId, { hello, runner });
    for (const slot of this.transaction(() => admitRunner(this.store, hello))) this.#offer(slot, slot.runId);
    this.#fillSlots();
  }

  disconnect(runnerId) {
    this.#drop(runnerId);
    this.#rearm();
  }

  editContainers(edit) {
    editContainers(this.store, this.world.containerCeiling, edit);
    this.#fillSlots();
  }

  isInContainer(slotId) {
    return isContainerSlot(this.store.slot.get(slotId));
  }

  /** For a run whose container would not start. Names the runner that has it now, if one was free. */
  offerElsewhere(request) {
    const moved = handOver(this.store, request, this.#sources().own);
    if (!moved) return null;
    this.world.note(`${moved.runId} goes to ${moved.runnerId}`);
    this.#checkRoom(moved);
    this.#offer(moved, moved.runId);
    this.#fillSlots();
    return moved.runnerId;
  }

  alarm() {
    this.#fillSlots();
    this.kick(this.#tellUnserved);
  }

  #drop(runnerId) {
    this.world.note(`${runnerId}'s socket closes`);
    const socket = this.sockets.get(runnerId);
    this.sockets.delete(runnerId);
    socket?.runner.connect();
  }

  #sources() {
    const connected = [...this.sockets.values()].map(({ hello }) => hello);
    return slotSources(this.store, this.world.containerCeiling, connected);
  }

  #checkRoom({ runnerId }) {
    const slots = this.sockets.get(runnerId)?.hello.slots ?? this.world.containerCeiling;
    const isKnown = this.sockets.has(runnerId) || isContainerSlot({ runnerId });
    ensure(!isKnown || busySlots(this.store, runnerId) <= slots, `${runnerId} is given more runs than it has slots`);
  }

  #fillSlots() {
    this.ensureAlarm([this.world.clock.now + RETRY_MS]);
    this.kick(this.#fillSlotsInTurn);
  }

  #fillSlotsInTurn = async () => {
    const { store, world } = this;
    const skip = new Set();
    const serve = async (slot) => {
      if (!(await (slot.state === "lost" ? this.#reportLost(slot) : this.#claim(slot)))) skip.add(slot.initiativeId);
    };
    for (const slot of store.slot.find({ state: { in: ["lost", "claiming"] } })) await serve(slot);
    for (;;) {
      const { own, containers } = this.#sources();
      const turn = { slotId: world.newId(), skip, now: world.clock.now };
      const slot = assignSlot(store, own, turn) ?? assignSlot(store, containers, turn);
      if (!slot) break;
      this.#checkRoom(slot);
      await serve(slot);
    }
    for (const slot of store.slot.find({ state: "ordering" })) await this.#orderSandbox(slot);
    this.#rearm();
  };

  async #orderSandbox(slot) {
    const { world, store, sandboxes } = this;
    if (!sandboxes.has(slot.runId)) sandboxes.set(slot.runId, new Sandbox(world, slot));
    const answer = await world.network.call("sandbox", () => sandboxes.get(slot.runId).order());
    if (answer !== NO_ANSWER && store.slot.get(slot.id)?.state === "ordering")
      store.slot.update(slot.id, { state: "offered" });
  }

  async #claim(slot) {
    const answer = await this.#command(slot.initiativeId, "claimSlot", { slotId: slot.id, runnerName: slot.runnerId });
    if (answer === NO_ANSWER) return false;
    const claim = answer ?? GONE;
    if (this.transaction(() => settleClaim(this.store, slot, claim, this.world.clock.now)))
      this.#offer(slot, claim.runId);
    return true;
  }

  async #reportLost(slot) {
    if ((await this.#command(slot.initiativeId, "loseSlot", { slotId: slot.id })) === NO_ANSWER) return false;
    this.store.slot.delete({ id: slot.id });
    return true;
  }

  #offer({ initiativeId, runnerId }, runId) {
    if (this.world.strikes("offer")) return;
    this.sockets.get(runnerId)?.runner.offer(this.world.initiativeOf(initiativeId), runId);
  }

  #tellUnserved = async () => {
    const { clock } = this.world;
    for (const demand of this.#unserved()) {
      if (demand.waitingSince + START_DEADLINE_MS > clock.now) break;
      const told = (await this.#command(demand.id, "reportNoRunner")) !== NO_ANSWER;
      if (told) recordToldNoRunner(this.store, demand);
      else this.store.demand.update(demand.id, { waitingSince: clock.now });
    }
    this.#rearm();
  };

  async #command(initiativeId, name, args) {
    const initiative = this.world.initiativeOf(initiativeId);
    const answer = await this.world.network.call("claim", () => initiative.execute(name, args));
    if (!isRefusal(answer)) return answer;
    ensure(initiative.ledger.deleted, `${name} was refused: ${answer.message}`);
  }

  #unserved() {
    const { own, containers } = this.#sources();
    if (own.length + containers.length > 0) return [];
    return this.store.demand.find({ wantsSlot: true, toldNoRunner: false }, { orderBy: ["waitingSince"] });
  }

  #rearm() {
    const { now } = this.world.clock;
    const [longestWaiting] = this.#unserved();
    const unfinished = this.store.slot.count({ state: { in: ["lost", "claiming", "ordering"] } }) > 0;
    const demanded = this.store.demand.count({ wantsSlot: true, toldNoRunner: false }) > 0;
    const deadline = Math.max((longestWaiting?.waitingSince ?? now) + START_DEADLINE_MS, now + RETRY_MS);
    this.ensureAlarm([unfinished ? now + RETRY_MS : undefined, demanded ? deadline : undefined]);
  }
}
