import { DurableObject } from "cloudflare:workers";
import type { Containers, ContainersEdit } from "../core/contracts/containers.ts";
import type { EventType, InitiativeEvent, WorkspaceChange } from "../core/contracts/events.ts";
import type { Runner } from "../core/contracts/workspace.ts";
import type { CommandArgs, CommandName } from "../core/engine/decide.ts";
import { AppError } from "../core/errors.ts";
import { MAX_PAGE_SIZE } from "../core/limits.ts";
import { RateLimiter } from "../core/rate-limit.ts";
import {
  describeContainers,
  editContainers,
  isContainerSlot,
  moveToFreeRunner,
  slotSources,
} from "../core/sandbox/slots.ts";
import { newId } from "../core/tables/columns.ts";
import { ONLY_ROW } from "../core/tables/store.ts";
import { type SlotRow, workspaceObjectTables } from "../core/tables/workspace-object.ts";
import { queueEvents } from "../core/workspace/deliveries.ts";
import { applyEffects, type WorkspaceEffect } from "../core/workspace/effects.ts";
import { appendChange, appendForwarded, lastWorkspaceSeq } from "../core/workspace/event-log.ts";
import { type MonthlyReservation, reserveMonthly, spentThisMonth } from "../core/workspace/monthly-spend.ts";
import { admitRunner, assignSlot, busySlots, recordToldNoRunner, settleClaim } from "../core/workspace/slots.ts";
import migrations from "../migrations/workspace/migrations.js";
import { containerCeiling } from "../worker/containers/sandboxes.ts";
import type { Env } from "../worker/env.ts";
import { githubForwarder } from "../worker/github/objects.ts";
import { type Answer, answer, command } from "../worker/services/objects.ts";
import { mintRunToken } from "../worker/services/run-tokens.ts";
import { loggerFor, startDeadlineMs } from "../worker/services/settings.ts";
import { type DumpCursor, dumpObject } from "../worker/services/sql-tables.ts";
import { Alarm, retryAt } from "./alarm.ts";
import { sweepOldOutput } from "./retention.ts";
import { RUNNER_CONNECT_URL, RunnerSockets } from "./runner-sockets.ts";
import { sandboxSlots } from "./sandbox-slots.ts";
import { serially } from "./serial.ts";
import { applyMigrations, sqlStore } from "./sql-store.ts";
import type { HeldStream, Holder } from "./stream-holders.ts";
import { closeHeldSockets, closeSocket, EVENT_FEED, Subscribers } from "./subscribers.ts";
import { TeamDuties } from "./team-duties.ts";
import type { DeliveryQuery } from "./webhook-sender.ts";

const GONE = { runId: null, demand: { wantsSlot: false, version: Number.MAX_SAFE_INTEGER } };

/** Shares runner slots between a workspace's initiatives, and keeps its monthly spend and its stream of events. */
export class WorkspaceObject extends DurableObject<Env> {
  readonly #workspaceId = this.ctx.id.name ?? "";
  readonly #store = sqlStore(this.ctx.storage, workspaceObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #log = loggerFor(this.env, { workspaceId: this.#workspaceId });
  readonly #runners = new RunnerSockets(this.ctx);
  readonly #sandboxes = sandboxSlots(this.env, this.#workspaceId, this.#store, this.#log);
  readonly #subscribers = new Subscribers(this.ctx, (_feed, after) => this.readEvents(after, 0, MAX_PAGE_SIZE).items);
  readonly #rates = new RateLimiter();
  readonly #team = new TeamDuties({
    env: this.env,
    workspaceId: this.#workspaceId,
    store: this.#store,
    storage: this.ctx.storage,
    log: this.#log,
    rearm: () => this.#rearm(),
    webhooksChanged: () => this.announce("webhook:updated"),
    closeOwnStreams: (credentialId) => this.#closeOwnStreams(credentialId),
  });
  readonly #tellGitHub = githubForwarder(this.env, this.#workspaceId);
  #failures = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    void ctx.blockConcurrencyWhile(() => applyMigrations(ctx.storage, migrations));
  }

  /** Takes what an initiative owes. */
  async receive(initiativeId: string, effects: WorkspaceEffect[], events: InitiativeEvent[]): Promise<void> {
    const calls = this.ctx.storage.transactionSync(() => {
      queueEvents(this.#store, appendForwarded(this.#store, initiativeId, events), Date.now());
      return applyEffects(this.#store, initiativeId, effects, Date.now());
    });
    for (const { action, runnerId, runId } of calls) {
      if (isContainerSlot({ runnerId })) this.#sandboxes.poke(runId);
      else if (action === "poke") this.#runners.send(runnerId, { type: "poke", runId });
      else this.#runners.disconnect(runnerId);
    }
    if (events.length > 0) this.#subscribers.publish(EVENT_FEED);
    if (events.length > 0) this.#team.webhooks.sendDue();
    if (effects.some(({ kind }) => kind === "demand" || kind === "release")) void this.#fillSlots();
    await this.#tellGitHub(initiativeId, events);
  }

  announce(change: WorkspaceChange): void {
    appendChange(this.#store, change, Date.now());
    this.#subscribers.publish(EVENT_FEED);
    if (change !== "workspace:updated") return;
    this.#store.sweep.put({ id: ONLY_ROW, dueAt: Date.now() });
    this.#rearm();
  }

  reserve(reservation: MonthlyReservation) {
    return this.ctx.storage.transactionSync(() => reserveMonthly(this.#store, reservation, Date.now()));
  }

  overview(): { runners: Runner[]; spentThisMonthUsd: number; lastEventSeq: number } {
    const runners = [...this.#runners.connected(), ...this.#sources().containers].map(
      ({ runnerId: id, name, slots, sandbox }) => ({
        id,
        name,
        slots,
        sandbox,
        busySlots: busySlots(this.#store, id),
      }),
    );
    return {
      runners,
      spentThisMonthUsd: spentThisMonth(this.#store, Date.now()),
      lastEventSeq: lastWorkspaceSeq(this.#store),
    };
  }

  containers(): Containers {
    return describeContainers(this.#store, containerCeiling(this.env));
  }

  editContainers(edit: ContainersEdit): Promise<Answer<Containers>> {
    return answer(() => {
      editContainers(this.#store, containerCeiling(this.env), edit);
      this.announce("runner:updated");
      void this.#fillSlots();
      return this.containers();
    });
  }

  usableRunners() {
    return Object.values(this.#sources()).flat();
  }

  isInContainer(slotId: string): boolean {
    return isContainerSlot(this.#store.slot.get(slotId));
  }

  /** For a run whose container would not start. Names the runner that has it now, if one was free. */
  async offerElsewhere(slotId: string): Promise<string | null> {
    const slot = this.#store.slot.get(slotId);
    const moved = slot && (isContainerSlot(slot) ? moveToFreeRunner(this.#store, slot, this.#sources().own) : slot);
    if (!moved) return null;
    await this.#offer(moved, moved.runId ?? "");
    void this.#fillSlots();
    return this.#runnerName(moved);
  }

  readEvents(after: number, offset: number, limit: number) {
    const where = { seq: { above: after } };
    const rows = this.#store.event.find(where, { orderBy: ["seq"], offset, limit });
    return { items: rows.map((row) => row.event), total: this.#store.event.count(where) };
  }

  drawAllowance(credentialId: string, perMinute: number, wanted: number) {
    return this.#rates.take(credentialId, perMinute, wanted, Date.now());
  }

  holdStream(stream: HeldStream): void {
    this.#team.holdStream(stream);
  }

  closeStreams(holder: Partial<Holder>): Promise<void> {
    return this.#team.closeStreams(holder);
  }

  subscribeWebhook(webhookId: string, events: EventType[] | null): void {
    this.#team.webhooks.subscribe(webhookId, events);
  }

  pingWebhook(webhookId: string) {
    return this.#team.webhooks.ping(webhookId);
  }

  redeliver(webhookId: string, deliveryId: string) {
    return this.#team.webhooks.redeliver(webhookId, deliveryId);
  }

  readDeliveries(webhookId: string, query: DeliveryQuery) {
    return this.#team.webhooks.read(webhookId, query);
  }

  dump(from: DumpCursor) {
    return dumpObject(this.ctx.storage, from);
  }

  erase(): Promise<void> {
    return this.#team.erase();
  }

  override fetch(request: Request): Response {
    return request.url === RUNNER_CONNECT_URL ? this.#runners.accept(request) : this.#subscribers.accept(request);
  }

  override async webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): Promise<void> {
    const hello = this.#runners.isRunner(socket) && this.#runners.greet(socket, message);
    if (!hello) return;
    const missed = this.ctx.storage.transactionSync(() => admitRunner(this.#store, hello));
    this.#runners.send(hello.runnerId, { type: "welcome" });
    this.announce("runner:updated");
    await Promise.all([this.#fillSlots(), ...missed.map((slot) => this.#offer(slot, slot.runId ?? ""))]);
  }

  override webSocketClose(socket: WebSocket): void {
    const wasRunner = this.#runners.isRunner(socket);
    closeSocket(socket);
    if (!wasRunner) return;
    this.announce("runner:updated");
    this.#rearm();
  }

  override webSocketError(socket: WebSocket): void {
    this.webSocketClose(socket);
  }

  override async alarm(): Promise<void> {
    this.#alarm.fired();
    await this.#team.alarm();
    await this.#fillSlots();
    for (const demand of this.#unserved()) {
      if (demand.waitingSince + startDeadlineMs(this.env) > Date.now()) break;
      const told = await this.#attempt(() => this.#command(demand.id, "reportNoRunner", undefined));
      if (told) recordToldNoRunner(this.#store, demand);
      else this.#store.demand.update(demand.id, { waitingSince: Date.now() });
    }
    if ((this.#store.sweep.get(ONLY_ROW)?.dueAt ?? Number.POSITIVE_INFINITY) <= Date.now()) await this.#sweep();
    this.#alarm.fired();
    this.#rearm();
  }

  /** A runner that loses its token loses its runs too, or their own tokens would keep it working. */
  #closeOwnStreams(credentialId: string): void {
    const runnerIds = this.#runners.heldBy(credentialId);
    closeHeldSockets(this.ctx, credentialId);
    for (const runnerId of runnerIds)
      for (const { id } of this.#store.slot.find({ runnerId })) this.#store.slot.update(id, { state: "lost" });
    if (runnerIds.length > 0) void this.#fillSlots();
  }

  /** The alarm stands by from the start, so that a restart in the middle of a pass cannot leave slots unfilled. */
  #fillSlots(): Promise<void> {
    this.#alarm.ensure([retryAt(this.#failures)]);
    return this.#fillSlotsInTurn();
  }

  readonly #fillSlotsInTurn = serially(async () => {
    const failed = new Set<string>();
    const serve = async (slot: SlotRow) => {
      if (!(await this.#attempt(() => (slot.state === "lost" ? this.#reportLost(slot) : this.#claim(slot)))))
        failed.add(slot.initiativeId);
    };
    for (const slot of this.#store.slot.find({ state: { in: ["lost", "claiming"] } })) await serve(slot);
    for (;;) {
      const { own, containers } = this.#sources();
      const turn = { slotId: newId(), skip: failed, now: Date.now() };
      const slot = assignSlot(this.#store, own, turn) ?? assignSlot(this.#store, containers, turn);
      if (!slot) break;
      await serve(slot);
    }
    const ordered = await this.#sandboxes.sendOrders();
    this.#failures = failed.size > 0 || !ordered ? this.#failures + 1 : 0;
    this.#rearm();
  });

  #sources() {
    return slotSources(this.#store, containerCeiling(this.env), this.#runners.connected());
  }

  #runnerName({ runnerId }: SlotRow): string {
    return this.usableRunners().find((runner) => runner.runnerId === runnerId)?.name ?? runnerId;
  }

  async #claim(slot: SlotRow): Promise<void> {
    const runnerName = this.#runnerName(slot);
    const claim = (await this.#command(slot.initiativeId, "claimSlot", { slotId: slot.id, runnerName })) ?? GONE;
    const granted = this.ctx.storage.transactionSync(() => settleClaim(this.#store, slot, claim, Date.now()));
    if (granted && claim.runId) await this.#offer(slot, claim.runId);
  }

  async #reportLost(slot: SlotRow): Promise<void> {
    await this.#command(slot.initiativeId, "loseSlot", { slotId: slot.id });
    this.#store.slot.delete({ id: slot.id });
  }

  async #offer({ initiativeId, runnerId }: SlotRow, runId: string): Promise<void> {
    const token = await mintRunToken(this.env, { workspaceId: this.#workspaceId, initiativeId, runId });
    this.#runners.send(runnerId, { type: "offer", runId, token });
    this.#log.info("Offered a run", { initiativeId, runId, runnerId });
  }

  async #sweep(): Promise<void> {
    this.#store.sweep.put({ id: ONLY_ROW, dueAt: retryAt(5) });
    const standBy = this.#store.sweep.get(ONLY_ROW);
    await this.#attempt(async () => {
      const dueAt = await sweepOldOutput(this.env, this.#workspaceId);
      const askedAgain = this.#store.sweep.get(ONLY_ROW)?.dueAt !== standBy?.dueAt;
      if (askedAgain) return;
      if (dueAt) this.#store.sweep.put({ id: ONLY_ROW, dueAt });
      else this.#store.sweep.delete({});
    });
  }

  /** Resolves to undefined if the initiative has been deleted. */
  #command<Name extends CommandName>(initiativeId: string, name: Name, args: CommandArgs<Name>) {
    return command(this.env, { workspaceId: this.#workspaceId, initiativeId }, name, args).catch((error: unknown) => {
      if (error instanceof AppError && error.code === "NOT_FOUND") return undefined;
      throw error;
    });
  }

  async #attempt(job: () => Promise<unknown>): Promise<boolean> {
    try {
      await job();
      return true;
    } catch (error) {
      this.#log.warn("A call to an initiative failed, and will be tried again", { error });
      return false;
    }
  }

  /** Initiatives that want a slot while there is none to be had, and have yet to be told. */
  #unserved() {
    if (this.usableRunners().some(({ slots }) => slots > 0)) return [];
    return this.#store.demand.find({ wantsSlot: true, toldNoRunner: false }, { orderBy: ["waitingSince"] });
  }

  #rearm(): void {
    const [longestWaiting] = this.#unserved();
    const unfinished = this.#store.slot.count({ state: { in: ["lost", "claiming", "ordering"] } }) > 0;
    // With a runner connected, unmet demand is looked at again too: a restart drops its socket without a word.
    const demanded = this.#store.demand.count({ wantsSlot: true, toldNoRunner: false }) > 0;
    this.#alarm.ensure([
      unfinished ? retryAt(this.#failures) : undefined,
      demanded ? (longestWaiting?.waitingSince ?? Date.now()) + startDeadlineMs(this.env) : undefined,
      this.#store.sweep.get(ONLY_ROW)?.dueAt,
      ...this.#team.dueTimes(),
    ]);
  }
}
