import type { EventPayload, EventType, InitiativeEvent } from "../../contracts/events.ts";
import { AppError } from "../../errors.ts";
import { checkRowSize } from "../../row-size.ts";
import { isoTime } from "../../tables/columns.ts";
import type { Effect, LedgerRow, TimerRow } from "../../tables/initiative-object.ts";
import type { InitiativeRow } from "../../tables/replicated.ts";
import type { InitiativeStore } from "../../tables/store.ts";
import type { ExecutionRow, TaskRow } from "../../tables/tasks.ts";
import { byteLength } from "../../text.ts";
import { copiedTo } from "./outbox.ts";
import { Rows } from "./rows.ts";

export type EngineSettings = { defaultModel: string; leaseMs: number; maxTurns: number };

/** Everything from outside that a decision may depend on. */
export type DecisionContext = { now: number; newId(): string; settings: EngineSettings };

/** One action's view of an initiative, inside one storage transaction. Engine functions take it as `d`. */
export class Decision {
  readonly store: InitiativeStore;
  readonly ledger: LedgerRow;
  readonly now: number;
  readonly timestamp: string;
  readonly settings: EngineSettings;
  readonly newId: () => string;

  readonly initiatives;
  readonly phases;
  readonly tasks: Rows<TaskRow>;
  readonly executions: Rows<ExecutionRow>;
  readonly agents;
  readonly runs;
  readonly items;
  readonly pages;
  readonly proposals;
  readonly threads;
  readonly previews;

  constructor(store: InitiativeStore, ledger: LedgerRow, { now, newId, settings }: DecisionContext) {
    this.store = store;
    this.ledger = ledger;
    this.now = now;
    this.timestamp = isoTime(now);
    this.settings = settings;
    this.newId = newId;
    const { workspaceId, initiativeId } = ledger;
    const scope = { workspaceId, initiativeId, timestamp: this.timestamp, newId };
    this.initiatives = new Rows("initiative", store.initiative, scope, copiedTo(store, "initiative"));
    this.phases = new Rows("phase", store.phase, scope, copiedTo(store, "phase"));
    // D1 has one row for an execution and its task together. So a change to either renews it, and both must fit in it.
    const checkSize = (execution: ExecutionRow) =>
      checkRowSize(byteLength(JSON.stringify([execution, this.tasks.get(execution.taskId)])));
    const executionsOf = (taskId: string) => this.executions.find({ taskId });
    this.executions = new Rows("task", store.execution, scope, { ...copiedTo(store, "task"), onGrow: checkSize });
    this.tasks = new Rows("task", store.task, scope, {
      onWrite: (id, version) => {
        if (version > 1) for (const execution of executionsOf(id)) this.executions.touch(execution, {});
      },
      onGrow: ({ id }) => executionsOf(id).forEach(checkSize),
    });
    this.agents = new Rows("agent", store.agent, scope, copiedTo(store, "agent"));
    this.runs = new Rows("run", store.run, scope, copiedTo(store, "run"));
    this.items = new Rows("message", store.message, scope, copiedTo(store, "message"));
    this.pages = new Rows("page", store.page, scope, copiedTo(store, "page"));
    this.proposals = new Rows("proposal", store.proposal, scope, copiedTo(store, "proposal"));
    this.threads = new Rows("thread", store.thread, scope, copiedTo(store, "thread"));
    this.previews = new Rows("preview", store.preview, scope, copiedTo(store, "preview"));
  }

  get initiative(): InitiativeRow {
    return this.initiatives.require(this.ledger.initiativeId);
  }

  updateInitiative(patch: Partial<InitiativeRow>): boolean {
    return this.initiatives.update(this.initiative, patch);
  }

  emit<Type extends EventType>(type: Type, payload: EventPayload<Type>): void {
    const seq = ++this.ledger.lastEventSeq;
    const { initiativeId } = this.ledger;
    const event = { seq, type, timestamp: this.timestamp, initiativeId, payload } as InitiativeEvent;
    const taskId = "taskId" in event.payload ? event.payload.taskId : null;
    this.store.event.put({ id: String(seq), seq, taskId, event });
  }

  /** Puts an effect in the outbox, to be carried out once this decision is stored. */
  owe(effect: Effect): void {
    const position = ++this.ledger.lastEffect;
    this.store.effect.put({ id: String(position), position, effect });
  }

  /** Makes a run's runner send a heartbeat at once, and so learn of a stop or of new input without delay. */
  poke(runId: string): void {
    const lease = this.store.lease.get(runId);
    if (lease) this.owe({ kind: "poke", slotId: lease.slotId, runId });
  }

  timer(kind: TimerRow["kind"], targetId = ""): TimerRow | undefined {
    return this.store.timer.get(`${kind}:${targetId}`);
  }

  setTimer(kind: TimerRow["kind"], targetId: string, delayMs: number): void {
    this.store.timer.put({ id: `${kind}:${targetId}`, kind, targetId, dueAt: this.now + delayMs });
  }

  clearTimer(kind: TimerRow["kind"], targetId = ""): void {
    this.store.timer.delete({ id: `${kind}:${targetId}` });
  }
}

/** Refuses an edit that was made from an older version than the stored one. */
export function checkVersion(row: { version: number }, expected: number | undefined, current?: object): void {
  if (expected === undefined || expected === row.version) return;
  const message = `It has changed since version ${expected} and is now at version ${row.version}.`;
  throw new AppError("CONFLICT", message, { version: row.version, current });
}

export const taskRef = (task: { id: string; key: string }) => ({ taskId: task.id, key: task.key });

export const phaseRef = (phase: { id: string; key: string }) => ({ phaseId: phase.id, key: phase.key });
