import { DurableObject } from "cloudflare:workers";
import type { Containers, ContainersEdit } from "../../core/contracts/containers.ts";
import type { EventType, InitiativeEvent, WorkspaceChange } from "../../core/contracts/events.ts";
import type { Runner } from "../../core/contracts/workspace.ts";
import { MAX_PAGE_SIZE } from "../../core/limits.ts";
import { RateLimiter } from "../../core/rate-limit.ts";
import { describeContainers, editContainers, isContainerSlot } from "../../core/sandbox/slots.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import type { Holder } from "../../core/tables/team-object.ts";
import { workspaceObjectTables } from "../../core/tables/workspace-object.ts";
import { applyEffects } from "../../core/workspace/apply-effects.ts";
import { queueEvents } from "../../core/workspace/deliveries.ts";
import type { WorkspaceEffect } from "../../core/workspace/effects.ts";
import { appendChange, appendForwarded, lastWorkspaceSeq } from "../../core/workspace/event-log.ts";
import {
  estimatedThisMonth,
  type MonthlyReservation,
  reserveMonthly,
  spentThisMonth,
} from "../../core/workspace/monthly-spend.ts";
import { admitRunner, busySlots, demandOf } from "../../core/workspace/slots.ts";
import migrations from "../../migrations/workspace/migrations.js";
import { Alarm, tryJob } from "../base/alarm.ts";
import { applyMigrations, sqlStore } from "../base/sql-store.ts";
import { closeHeldSockets, closeSocket, EVENT_FEED, Subscribers } from "../base/subscribers.ts";
import { githubForwarder } from "../github/forwarder.ts";
import { checkStore } from "../shared/damage.ts";
import { scopeOf } from "../shared/database.ts";
import { type RpcResult, toRpcResult } from "../shared/objects.ts";
import { containerCeiling, loggerFor } from "../shared/settings.ts";
import { type DumpCursor, dumpObject } from "../shared/sql-tables.ts";
import type { WorkspaceContext } from "./context.ts";
import { eraseInitiative, workspaceEraser } from "./erasure.ts";
import { sweepIfDue } from "./retention.ts";
import { RUNNER_CONNECT_URL, RunnerSockets } from "./runner-sockets.ts";
import { SlotFiller } from "./slot-filler.ts";
import { type HeldStream, streamHolders } from "./stream-holders.ts";
import { type DeliveryQuery, WebhookSender } from "./webhook-sender.ts";

/** What a workspace's initiatives share: its runners, its monthly spend, its webhooks and its stream of events. */
export class WorkspaceObject extends DurableObject<Env> {
  readonly #workspaceId = this.ctx.id.name ?? "";
  readonly #store = sqlStore(this.ctx.storage, workspaceObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #context: WorkspaceContext = {
    ...scopeOf(this.env, this.#workspaceId),
    store: this.#store,
    storage: this.ctx.storage,
    log: loggerFor(this.env, { workspaceId: this.#workspaceId }),
    rearm: () => this.#rearm(),
  };
  readonly #runners = new RunnerSockets(this.ctx);
  readonly #slots = new SlotFiller({ ...this.#context, runners: this.#runners, alarm: this.#alarm });
  readonly #subscribers = new Subscribers(this.ctx, (_feed, after) => this.readEvents(after, 0, MAX_PAGE_SIZE).items);
  readonly #rates = new RateLimiter();
  readonly #holders = streamHolders(this.#context, (credentialId) => this.#closeOwnStreams(credentialId));
  readonly #webhooks = new WebhookSender({ ...this.#context, webhooksChanged: () => this.announce("webhook:updated") });
  readonly #erase = workspaceEraser(this.#context, () => this.#holders.close({}), this.#slots.sandboxes.poke);
  readonly #forwardToGitHub = githubForwarder(this.#context);

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    void ctx.blockConcurrencyWhile(() => applyMigrations(ctx.storage, migrations));
  }

  /** Receives the effects and events from an initiative's outbox. Each may arrive more than once. */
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
    if (events.length > 0) this.#webhooks.sendDue();
    if (effects.some(({ kind }) => kind === "demand" || kind === "release")) void this.#slots.fill();
    await this.#forwardToGitHub(initiativeId, events);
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

  overview(): { runners: Runner[]; spentThisMonthUsd: number; estimatedThisMonthUsd: number; lastEventSeq: number } {
    const runners = [...this.#runners.connected(), ...this.#slots.sources().containers].map(
      ({ runnerId: id, name, slots, sandbox }) => ({ id, name, slots, sandbox, busySlots: busySlots(this.#store, id) }),
    );
    return {
      runners,
      spentThisMonthUsd: spentThisMonth(this.#store, Date.now()),
      estimatedThisMonthUsd: estimatedThisMonth(this.#store, Date.now()),
      lastEventSeq: lastWorkspaceSeq(this.#store),
    };
  }

  containers(): Containers {
    return describeContainers(this.#store, containerCeiling(this.env));
  }

  editContainers(edit: ContainersEdit): Promise<RpcResult<Containers>> {
    return toRpcResult(() => {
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

  offerElsewhere(slotId: string, failures: number): Promise<string | null> {
    return this.#slots.offerElsewhere(slotId, failures);
  }

  readEvents(after: number, offset: number, limit: number) {
    const where = { seq: { above: after } };
    const rows = this.#store.event.find(where, { orderBy: ["seq"], offset, limit });
    return { items: rows.map((row) => row.event), total: this.#store.event.count(where) };
  }

  takeRequests(credentialId: string, perMinute: number, wanted: number) {
    return this.#rates.take(credentialId, perMinute, wanted, Date.now());
  }

  holdStream(stream: HeldStream): void {
    this.#holders.hold(stream);
  }

  closeStreams(holder: Partial<Holder>): Promise<void> {
    return this.#holders.close(holder);
  }

  subscribeWebhook(webhookId: string, events: EventType[] | null): void {
    this.#webhooks.subscribe(webhookId, events);
  }

  pingWebhook(webhookId: string, deliveryId: string) {
    return this.#webhooks.ping(webhookId, deliveryId);
  }

  redeliver(webhookId: string, deliveryId: string) {
    return this.#webhooks.redeliver(webhookId, deliveryId);
  }

  readDeliveries(webhookId: string, query: DeliveryQuery) {
    return this.#webhooks.read(webhookId, query);
  }

  checkStore(): void {
    checkStore(this.ctx.storage);
  }

  dump(from: DumpCursor) {
    return dumpObject(this.ctx.storage, from);
  }

  /** For an initiative that was created while its project or this workspace was being deleted. */
  eraseInitiative(initiativeId: string): Promise<void> {
    return eraseInitiative(this.#context, initiativeId);
  }

  /** Does what a deleted initiative would have asked for, had its store not been damaged. */
  forgetInitiative(initiativeId: string): Promise<void> {
    const effects: WorkspaceEffect[] = [{ kind: "demand", wantsSlot: false, version: Number.MAX_SAFE_INTEGER }];
    for (const { id: slotId, runId } of this.#store.slot.find({ initiativeId }))
      effects.push({ kind: "release", slotId, runId: runId ?? "", unanswered: false });
    const seq = demandOf(this.#store, initiativeId).forwardedSeq + 1;
    const timestamp = isoTime(Date.now());
    return this.receive(initiativeId, effects, [
      { seq, type: "initiative:deleted", initiativeId, timestamp, payload: {} },
    ]);
  }

  erase(): Promise<void> {
    return this.#erase();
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
    this.#webhooks.sendDue();
    await this.#holders.closeDue();
    if (this.#store.erasure.count({ dueAt: { atMost: Date.now() } }) > 0)
      await tryJob(this.#context.log, "Deleting the workspace failed", this.#erase);
    await this.#slots.fill();
    await this.#slots.reportUnserved();
    await sweepIfDue(this.#context);
    this.#alarm.fired();
    this.#rearm();
  }

  /** Closes a credential's sockets here. Its runners' runs end too, since each run's own token would keep it going. */
  #closeOwnStreams(credentialId: string): void {
    const runnerIds = this.#runners.heldBy(credentialId);
    closeHeldSockets(this.ctx, credentialId);
    for (const runnerId of runnerIds)
      for (const { id } of this.#store.slot.find({ runnerId })) this.#store.slot.update(id, { state: "lost" });
    if (runnerIds.length > 0) void this.#slots.fill();
  }

  #rearm(): void {
    const { sweep, erasure } = this.#store;
    const stored = [sweep.get(ONLY_ROW)?.dueAt, erasure.get(ONLY_ROW)?.dueAt];
    this.#alarm.ensure([...stored, ...this.#slots.dueTimes(), this.#holders.nextDue(), ...this.#webhooks.nextDue()]);
  }
}
