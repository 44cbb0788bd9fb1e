import type { ActionArgs, ActionName } from "../../core/engine/decide.ts";
import { AppError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { isContainerSlot, moveToFreeRunner, slotSources } from "../../core/sandbox/slots.ts";
import { newId } from "../../core/tables/columns.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import type { SlotRow } from "../../core/tables/workspace-object.ts";
import { assignSlot, recordToldNoRunner, settleClaim } from "../../core/workspace/slots.ts";
import { type Alarm, retryAt } from "../base/alarm.ts";
import { attempt } from "../base/attempt.ts";
import { serially } from "../base/serial.ts";
import { containerCeiling } from "../sandbox/calls.ts";
import type { Env } from "../shared/env.ts";
import { sendAction } from "../shared/objects.ts";
import { mintRunToken } from "../shared/run-tokens.ts";
import { startDeadlineMs } from "../shared/settings.ts";
import type { RunnerSockets } from "./runner-sockets.ts";
import { sandboxSlots } from "./sandbox-slots.ts";

const GONE = { runId: null, demand: { wantsSlot: false, version: Number.MAX_SAFE_INTEGER } };

type Workspace = {
  env: Env;
  workspaceId: string;
  store: WorkspaceStore;
  storage: DurableObjectStorage;
  log: Logger;
  runners: RunnerSockets;
  alarm: Alarm;
  rearm(): void;
};

/** Gives a workspace's free slots to the initiatives that want them, and offers their runs to runners and containers. */
export class SlotFiller {
  readonly sandboxes: ReturnType<typeof sandboxSlots>;
  readonly #workspace: Workspace;
  readonly #store: WorkspaceStore;
  #failures = 0;

  constructor(workspace: Workspace) {
    const { env, workspaceId, store, log } = workspace;
    this.#workspace = workspace;
    this.#store = store;
    this.sandboxes = sandboxSlots(env, workspaceId, store, log);
  }

  /** The alarm stands by from the start, so that a restart in the middle of a pass cannot leave slots unfilled. */
  fill(): Promise<void> {
    this.#workspace.alarm.ensure([retryAt(this.#failures)]);
    return this.#fillInTurn();
  }

  /** For a run whose container would not start. Names the runner that has it now, if one was free. */
  async offerElsewhere(slotId: string): Promise<string | null> {
    const slot = this.#store.slot.get(slotId);
    const moved = slot && (isContainerSlot(slot) ? moveToFreeRunner(this.#store, slot, this.sources().own) : slot);
    if (!moved) return null;
    await this.offer(moved, moved.runId ?? "");
    void this.fill();
    return this.#runnerName(moved);
  }

  /** Tells each initiative that has waited too long that there is no runner. */
  async reportUnserved(): Promise<void> {
    for (const demand of this.#unserved()) {
      if (demand.waitingSince + startDeadlineMs(this.#workspace.env) > Date.now()) break;
      const told = await this.#attempt(() => this.#sendAction(demand.id, "reportNoRunner", undefined));
      if (told) recordToldNoRunner(this.#store, demand);
      else this.#store.demand.update(demand.id, { waitingSince: Date.now() });
    }
  }

  dueTimes(): (number | undefined)[] {
    const [longestWaiting] = this.#unserved();
    const unfinished = this.#store.slot.count({ state: { in: ["lost", "claiming", "ordering"] } }) > 0;
    // With a runner connected, unmet demand is looked at again too: a restart drops its socket without a word.
    const demanded = this.#store.demand.count({ wantsSlot: true, toldNoRunner: false }) > 0;
    return [
      unfinished ? retryAt(this.#failures) : undefined,
      demanded ? (longestWaiting?.waitingSince ?? Date.now()) + startDeadlineMs(this.#workspace.env) : undefined,
    ];
  }

  readonly #fillInTurn = serially(async () => {
    const failed = new Set<string>();
    const serve = async (slot: SlotRow) => {
      if (!(await this.#attempt(() => (slot.state === "lost" ? this.#reportLost(slot) : this.#claim(slot)))))
        failed.add(slot.initiativeId);
    };
    for (const slot of this.#store.slot.find({ state: { in: ["lost", "claiming"] } })) await serve(slot);
    for (;;) {
      const { own, containers } = this.sources();
      const turn = { slotId: newId(), skip: failed, now: Date.now() };
      const slot = assignSlot(this.#store, own, turn) ?? assignSlot(this.#store, containers, turn);
      if (!slot) break;
      await serve(slot);
    }
    const ordered = await this.sandboxes.sendOrders();
    this.#failures = failed.size > 0 || !ordered ? this.#failures + 1 : 0;
    this.#workspace.rearm();
  });

  sources() {
    return slotSources(this.#store, containerCeiling(this.#workspace.env), this.#workspace.runners.connected());
  }

  usableRunners() {
    return Object.values(this.sources()).flat();
  }

  #runnerName({ runnerId }: SlotRow): string {
    return this.usableRunners().find((runner) => runner.runnerId === runnerId)?.name ?? runnerId;
  }

  async #claim(slot: SlotRow): Promise<void> {
    const runnerName = this.#runnerName(slot);
    const claim = (await this.#sendAction(slot.initiativeId, "claimSlot", { slotId: slot.id, runnerName })) ?? GONE;
    const granted = this.#workspace.storage.transactionSync(() => settleClaim(this.#store, slot, claim, Date.now()));
    if (granted && claim.runId) await this.offer(slot, claim.runId);
  }

  async #reportLost(slot: SlotRow): Promise<void> {
    await this.#sendAction(slot.initiativeId, "loseSlot", { slotId: slot.id });
    this.#store.slot.delete({ id: slot.id });
  }

  async offer({ initiativeId, runnerId }: SlotRow, runId: string): Promise<void> {
    const token = await mintRunToken(this.#workspace.env, {
      workspaceId: this.#workspace.workspaceId,
      initiativeId,
      runId,
    });
    this.#workspace.runners.send(runnerId, { type: "offer", runId, token });
    this.#workspace.log.info("Offered a run", { initiativeId, runId, runnerId });
  }

  /** Resolves to undefined if the initiative has been deleted. */
  #sendAction<Name extends ActionName>(initiativeId: string, name: Name, args: ActionArgs<Name>) {
    return sendAction(
      this.#workspace.env,
      { workspaceId: this.#workspace.workspaceId, initiativeId },
      name,
      args,
    ).catch((error: unknown) => {
      if (error instanceof AppError && error.code === "NOT_FOUND") return undefined;
      throw error;
    });
  }

  #attempt(job: () => Promise<unknown>): Promise<boolean> {
    return attempt(this.#workspace.log, "A call to an initiative failed", job);
  }

  /** Initiatives that want a slot while there is none to be had, and have yet to be told. */
  #unserved() {
    if (this.usableRunners().some(({ slots }) => slots > 0)) return [];
    return this.#store.demand.find({ wantsSlot: true, toldNoRunner: false }, { orderBy: ["waitingSince"] });
  }
}
