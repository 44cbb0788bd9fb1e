import type { EventPayload, EventType, InitiativeEvent } from "../contracts/events.ts";
import { AppError } from "../errors.ts";
import { isoTime } from "../tables/columns.ts";
import type { Effect, LedgerRow, TimerRow } from "../tables/initiative-object.ts";
import type { InitiativeRow } from "../tables/replicated.ts";
import type { InitiativeStore } from "../tables/store.ts";
import { Rows } from "./rows.ts";

export type EngineSettings = { defaultModel: string; leaseMs: number; maxTurns: number };

/** Everything from outside that a decision may depend on. */
export type DecisionContext = { now: number; newId(): string; settings: EngineSettings };

/** One command's view of an initiative, inside one storage transaction. */
export class Decision {
  readonly store: InitiativeStore;
  readonly ledger: LedgerRow;
  readonly now: number;
  readonly timestamp: string;
  readonly settings: EngineSettings;
  readonly newId: () => string;

  readonly initiatives;
  readonly phases;
  readonly tasks;
  readonly agents;
  readonly runs;
  readonly messages;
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
    const scope = { workspaceId, initiativeId, timestamp: this.timestamp, newId, unreplicated: store.unreplicated };
    this.initiatives = new Rows("initiative", store.initiative, scope);
    this.phases = new Rows("phase", store.phase, scope);
    this.tasks = new Rows("task", store.task, scope);
    this.agents = new Rows("agent", store.agent, scope);
    this.runs = new Rows("run", store.run, scope);
    this.messages = new Rows("message", store.message, scope);
    this.pages = new Rows("page", store.page, scope);
    this.proposals = new Rows("proposal", store.proposal, scope);
    this.threads = new Rows("thread", store.thread, scope);
    this.previews = new Rows("preview", store.preview, scope);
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

  /** Records something to be done outside, once this decision is stored. */
  owe(effect: Effect): void {
    const position = ++this.ledger.lastEffect;
    this.store.effect.put({ id: String(position), position, effect });
  }

  /** Has a leased run's runner ask for its directive now, and not at its next heartbeat. */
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
