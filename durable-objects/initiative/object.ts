import { DurableObject } from "cloudflare:workers";
import type { TranscriptEntry } from "../../core/contracts/agent.ts";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import type { Directive, Report } from "../../core/contracts/runner.ts";
import { lastOutputSeq, streamOf } from "../../core/engine/agents/checkpoints.ts";
import { type ActionArgs, type ActionName, decide } from "../../core/engine/decide.ts";
import * as outbox from "../../core/engine/kernel/outbox.ts";
import { once } from "../../core/engine/kernel/receipts.ts";
import { nextTimer } from "../../core/engine/kernel/timers.ts";
import { MAX_PAGE_SIZE } from "../../core/limits.ts";
import { newId } from "../../core/tables/columns.ts";
import { initiativeObjectTables, isForWorkspace } from "../../core/tables/initiative-object.ts";
import { ONLY_ROW } from "../../core/tables/store.ts";
import migrations from "../../migrations/initiative/migrations.js";
import { Alarm, retryAt, tryJob } from "../base/alarm.ts";
import { serially } from "../base/serial.ts";
import { applyMigrations, sqlStore } from "../base/sql-store.ts";
import { closeHeldSockets, closeSocket, EVENT_FEED, Subscribers } from "../base/subscribers.ts";
import {
  deleteArtifacts,
  deletePrefix,
  type InitiativeAddress,
  initiativePrefix,
  outputPrefix,
} from "../shared/artifacts.ts";
import { checkStore } from "../shared/damage.ts";
import { type ActionOptions, callWorkspace, type RpcResult, toRpcResult } from "../shared/objects.ts";
import { engineSettings, loggerFor } from "../shared/settings.ts";
import { type DumpCursor, dumpObject } from "../shared/sql-tables.ts";
import { writeReplica } from "./replica.ts";
import { readOutput, storeBulk } from "./run-output.ts";

/** How many times an action tries to copy its rows to D1 before it answers and leaves them to the alarm. */
const REPLICATION_TRIES = 3;

/** Rows that change on every turn of an agent wait this long, so that D1 gets several changes in one batch. */
const ROUTINE_DELAY_MS = 200;
const ROUTINE_ACTIONS = ["reserveCall", "recordCallProgress", "settleCall", "heartbeat", "isNewReport", "describeRun"];
const ROUTINE_REPORTS = ["output", "checkpoint"];

const isRoutine = (name: ActionName, args: unknown) =>
  name === "applyReport"
    ? ROUTINE_REPORTS.includes((args as ActionArgs<"applyReport">).report.type)
    : ROUTINE_ACTIONS.includes(name);

/** An initiative's only writer. It stores each decision of `core/engine`, and then sends out the decision's effects. */
export class InitiativeObject extends DurableObject<Env> {
  readonly #store = sqlStore(this.ctx.storage, initiativeObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #log = loggerFor(this.env, { initiative: this.ctx.id.name });
  readonly #subscribers = new Subscribers(
    this.ctx,
    async (feed, after) => (await this.readFeed(feed, after, MAX_PAGE_SIZE)).items,
  );
  #failures = 0;
  /**
   * Cloudflare refuses a call that is more than 16 calls deep, and counts an object's calls from the newest request that
   * it has received. Two objects that keep calling each other therefore pass the limit, even if no call waits for
   * another. Every such loop includes this object's call to its workspace, so that call is made only while the newest
   * request is known to be shallow: one from the Worker, or the alarm.
   */
  #isShallow = false;
  #routineTimer: ReturnType<typeof setTimeout> | null = null;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    void ctx.blockConcurrencyWhile(() => applyMigrations(ctx.storage, migrations));
  }

  execute(name: ActionName, args: unknown, options: ActionOptions): Promise<RpcResult<unknown>> {
    const { actionId, awaitRows, fromWorker = false } = options;
    this.#isShallow = fromWorker;
    return toRpcResult(async () => {
      const result = this.#decide(name, args as ActionArgs<ActionName>, actionId);
      // The action is stored by now, so a failure to copy it to D1 only makes reads late.
      for (let tries = awaitRows ? REPLICATION_TRIES : 0; tries > 0; tries--)
        if (await this.#try(this.#replicate)) break;
      return result;
    });
  }

  report(runId: string, seq: number, report: Report): Promise<RpcResult<Directive>> {
    this.#isShallow = true;
    return toRpcResult(async () => {
      if (!this.#decide("isNewReport", { runId, seq })) return this.#decide("heartbeat", { runId });
      const stored = await storeBulk(this.env.ARTIFACTS, this.#address(), runId, seq, report);
      const directive = this.#decide("applyReport", { runId, seq, report: stored });
      const hasOutput = stored.type === "output" || (stored.type === "checkpoint" && stored.output);
      const run = hasOutput && this.#store.run.get(runId);
      if (run) this.#subscribers.publish(streamOf(run));
      return directive;
    });
  }

  /** `feed` is EVENT_FEED, or the id of an agent or of a run without one. `lastSeq` is the feed's present end. */
  async readFeed(
    feed: string,
    after: number,
    limit: number,
  ): Promise<{ items: (InitiativeEvent | TranscriptEntry)[]; lastSeq: number }> {
    const store = this.#store;
    if (feed === EVENT_FEED)
      return { items: outbox.publishedEvents(store, after, limit), lastSeq: outbox.publishedSeq(store) };
    const items = await readOutput(this.env.ARTIFACTS, store, { ...this.#address(), streamId: feed, after, limit });
    return { items, lastSeq: lastOutputSeq(store, feed) };
  }

  readTaskEvents(taskId: string, after: number, offset: number, limit: number) {
    const published = outbox.publishedSeq(this.#store);
    const rows = this.#store.event
      .find({ taskId, seq: { above: after } }, { orderBy: ["seq"] })
      .filter(({ seq }) => seq <= published);
    return { items: rows.slice(offset, offset + limit).map((row) => row.event), total: rows.length };
  }

  closeStreams(credentialId: string): void {
    this.#isShallow = false;
    closeHeldSockets(this.ctx, credentialId);
  }

  dump(from: DumpCursor) {
    return dumpObject(this.ctx.storage, from);
  }

  checkStore(): void {
    checkStore(this.ctx.storage);
  }

  /** False before the initiative is created and after it is deleted, but also if its store has been lost. */
  exists(): boolean {
    return this.#store.ledger.get(ONLY_ROW) !== undefined;
  }

  /** Deletes the initiative along with its workspace, which therefore needs none of what is in the outbox. */
  async erase(): Promise<void> {
    this.#isShallow = false;
    if (this.#store.ledger.get(ONLY_ROW)?.deleted === false) this.#decide("deleteInitiative", undefined);
    await this.#replicate();
    await this.#erase();
    this.#rearm();
  }

  /** Empties a damaged store without reading it. */
  async discardStore(): Promise<void> {
    this.#closeSockets();
    await this.ctx.storage.deleteAll();
    await applyMigrations(this.ctx.storage, migrations);
  }

  override fetch(request: Request): Response {
    return this.#subscribers.accept(request);
  }

  override webSocketMessage(): void {}

  override webSocketClose(socket: WebSocket): void {
    closeSocket(socket);
  }

  override async alarm(): Promise<void> {
    this.#alarm.fired();
    this.#isShallow = true;
    // This begins before anything is awaited, since a request from another object could arrive meanwhile.
    void this.#try(this.#deliver);
    const timersFired = await this.#try(async () => {
      if (this.#store.ledger.get(ONLY_ROW)?.deleted === false) this.#decide("fireTimers", undefined);
    });
    await this.#try(this.#replicate);
    await this.#try(this.#deliver);
    // A timer whose action throws is still due, so the alarm is put off to keep it from firing in a tight loop.
    if (!timersFired) await this.ctx.storage.setAlarm(retryAt(this.#failures));
  }

  #decide<Name extends ActionName>(name: Name, args: ActionArgs<Name>, actionId?: string) {
    const context = { now: Date.now(), newId, settings: engineSettings(this.env) };
    const apply = () => decide(this.#store, name, args, context);
    const result = this.ctx.storage.transactionSync(() =>
      actionId ? once(this.#store, actionId, context.now, apply) : apply(),
    );
    if (this.#rearm()) {
      if (isRoutine(name, args)) this.#routineTimer ??= setTimeout(() => this.#replicateNow(), ROUTINE_DELAY_MS);
      else this.#replicateNow();
      void this.#try(this.#deliver);
    }
    return result;
  }

  #replicateNow(): void {
    clearTimeout(this.#routineTimer);
    this.#routineTimer = null;
    void this.#try(this.#replicate);
  }

  /** Sets the alarm in the same write as the decision, so a restart loses nothing. Says whether the outbox has work. */
  #rearm(): boolean {
    const owing = outbox.owesAnything(this.#store) || this.#store.ledger.get(ONLY_ROW)?.deleted === true;
    this.#alarm.ensure([nextTimer(this.#store)?.dueAt, owing ? retryAt(this.#failures) : undefined]);
    return owing;
  }

  async #try(job: () => Promise<void>): Promise<boolean> {
    const succeeded = await tryJob(this.#log, "A timer or the outbox failed", job);
    const isOwing = this.#rearm();
    if (!succeeded) this.#failures++;
    else if (!isOwing) this.#failures = 0;
    return succeeded;
  }

  readonly #replicate = serially(async () => {
    for (let batch = outbox.takeBatch(this.#store); batch; batch = outbox.takeBatch(this.#store)) {
      if (batch.purge || batch.changes.length > 0) await writeReplica(this.env.DB, batch);
      outbox.confirmBatch(this.#store, batch);
      if (!batch.complete) continue;
      this.#subscribers.publish(EVENT_FEED);
      void this.#try(this.#deliver);
      return;
    }
  });

  readonly #deliver = serially(async () => {
    for (let delivery = outbox.takeDelivery(this.#store); delivery; delivery = outbox.takeDelivery(this.#store)) {
      if (!this.#isShallow) return this.#alarm.ensure([Date.now()]);
      const { workspaceId, initiativeId } = this.#address();
      const { events } = delivery;
      const effects = delivery.effects.filter(isForWorkspace);
      await callWorkspace(this.env, workspaceId, (workspace) => workspace.receive(initiativeId, effects, events));
      for (const effect of delivery.effects) {
        if (effect.kind === "prune_output") await deletePrefix(this.env.ARTIFACTS, outputPrefix(this.#address()));
        if (effect.kind === "delete_artifacts")
          await deleteArtifacts(this.env.ARTIFACTS, this.#address(), effect.references);
      }
      outbox.confirmDelivery(this.#store, delivery);
    }
    if (this.#store.ledger.get(ONLY_ROW)?.deleted && !outbox.owesAnything(this.#store)) await this.#erase();
  });

  async #erase(): Promise<void> {
    await deletePrefix(this.env.ARTIFACTS, initiativePrefix(this.#address()));
    this.#closeSockets();
    this.ctx.storage.transactionSync(() => {
      for (const table of Object.values(this.#store)) table.delete({});
    });
  }

  #closeSockets(): void {
    for (const socket of this.ctx.getWebSockets()) closeSocket(socket, 1000, "The initiative was deleted.");
  }

  #address(): InitiativeAddress {
    const [workspaceId = "", initiativeId = ""] = this.ctx.id.name?.split(":") ?? [];
    return { workspaceId, initiativeId };
  }
}
