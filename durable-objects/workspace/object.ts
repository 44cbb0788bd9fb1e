import { DurableObject } from "cloudflare:workers";
import type { Containers, ContainersEdit } from "../../core/contracts/containers.ts";
import type { EventType, InitiativeEvent, WorkspaceChange } from "../../core/contracts/events.ts";
import type { Runner } from "../../core/contracts/workspace.ts";
import { MAX_PAGE_SIZE } from "../../core/limits.ts";
import { RateLimiter } from "../../core/rate-limit.ts";
import { describeContainers, editContainers, isContainerSlot } from "../../core/sandbox/slots.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { queueEvents } from "../../core/workspace/deliveries.ts";
import { applyEffects, type WorkspaceEffect } from "../../core/workspace/effects.ts";
import { appendChange, appendForwarded, lastWorkspaceSeq } from "../../core/workspace/event-log.ts";
import { type MonthlyReservation, reserveMonthly, spentThisMonth } from "../../core/workspace/monthly-spend.ts";
import { admitRunner, busySlots } from "../../core/workspace/slots.ts";
import migrations from "../../migrations/workspace/migrations.js";
import { Alarm, retryAt } from "../base/alarm.ts";
import { attempt } from "../base/attempt.ts";
import { applyMigrations, sqlStore } from "../base/sql-store.ts";
import { closeHeldSockets, closeSocket, EVENT_FEED, Subscribers } from "../base/subscribers.ts";
import { githubForwarder } from "../github/calls.ts";
import { containerCeiling } from "../sandbox/calls.ts";
import type { Env } from "../shared/env.ts";
import { type Answer, answer } from "../shared/objects.ts";
import { loggerFor } from "../shared/settings.ts";
import { type DumpCursor, dumpObject } from "../shared/sql-tables.ts";
import { sweepOldOutput } from "./retention.ts";
import { RUNNER_CONNECT_URL, RunnerSockets } from "./runner-sockets.ts";
import { SlotFiller } from "./slot-filler.ts";
import type { HeldStream, Holder } from "./stream-holders.ts";
import { TeamDuties } from "./team-duties.ts";
import type { DeliveryQuery } from "./webhook-sender.ts";

/** What a workspace's initiatives share: its runners, its monthly spend and its stream of events. */
export class WorkspaceObject extends DurableObject<Env> {
  readonly #workspaceId = this.ctx.id.name ?? "";
  readonly #store = sqlStore(this.ctx.storage, workspaceObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #log = loggerFor(this.env, { workspaceId: this.#workspaceId });
  readonly #runners = new RunnerSockets(this.ctx);
  readonly #slots = new SlotFiller({
    env: this.env,
    workspaceId: this.#workspaceId,
    store: this.#store,
    storage: this.ctx.storage,
    log: this.#log,
    runners: this.#runners,
    alarm: this.#alarm,
    rearm: () => this.#rearm(),
  });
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
      if (isContainerSlot({ runnerId })) this.#slots.sandboxes.poke(runId);
      else if (action === "poke") this.#runners.send(runnerId, { type: "poke", runId });
      else this.#runners.disconnect(runnerId);
    }
    if (events.length > 0) this.#subscribers.publish(EVENT_FEED);
    if (events.length > 0) this.#team.webhooks.sendDue();
    if (effects.some(({ kind }) => kind === "demand" || kind === "release")) void this.#slots.fill();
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
    const runners = [...this.#runners.connected(), ...this.#slots.sources().containers].map(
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
      void this.#slots.fill();
      return this.containers();
    });
  }

  usableRunners() {
    return this.#slots.usableRunners();
  }

  isInContainer(slotId: string): boolean {
    return isContainerSlot(this.#store.slot.get(slotId));
  }

  offerElsewhere(slotId: string): Promise<string | null> {
    return this.#slots.offerElsewhere(slotId);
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
    await Promise.all([this.#slots.fill(), ...missed.map((slot) => this.#slots.offer(slot, slot.runId ?? ""))]);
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
    await this.#slots.fill();
    await this.#slots.reportUnserved();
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
    if (runnerIds.length > 0) void this.#slots.fill();
  }

  async #sweep(): Promise<void> {
    this.#store.sweep.put({ id: ONLY_ROW, dueAt: retryAt(5) });
    const standBy = this.#store.sweep.get(ONLY_ROW);
    await attempt(this.#log, "Old output could not be removed", async () => {
      const dueAt = await sweepOldOutput(this.env, this.#workspaceId);
      const askedAgain = this.#store.sweep.get(ONLY_ROW)?.dueAt !== standBy?.dueAt;
      if (askedAgain) return;
      if (dueAt) this.#store.sweep.put({ id: ONLY_ROW, dueAt });
      else this.#store.sweep.delete({});
    });
  }

  #rearm(): void {
    this.#alarm.ensure([...this.#slots.dueTimes(), this.#store.sweep.get(ONLY_ROW)?.dueAt, ...this.#team.dueTimes()]);
  }
}
