import type { ActionArgs, ActionName } from "../../core/engine/decide.ts";
import { ignoring } from "../../core/errors.ts";
import { handOver, slotSources } from "../../core/sandbox/slots.ts";
import { newId } from "../../core/tables/columns.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import type { SlotRow } from "../../core/tables/workspace-object.ts";
import { assignSlot, recordToldNoRunner, settleClaim } from "../../core/workspace/slots.ts";
import { type Alarm, retryAt, tryJob } from "../base/alarm.ts";
import { serially } from "../base/serial.ts";
import { isDamage } from "../shared/damage.ts";
import { sendAction } from "../shared/objects.ts";
import { mintRunToken } from "../shared/run-tokens.ts";
import { containerCeiling, startDeadlineMs } from "../shared/settings.ts";
import type { WorkspaceContext } from "./context.ts";
import type { RunnerSockets } from "./runner-sockets.ts";
import { sandboxSlots } from "./sandbox-slots.ts";

const GONE = { runId: null, demand: { wantsSlot: false, version: Number.MAX_SAFE_INTEGER } };

type Workspace = WorkspaceContext & { runners: RunnerSockets; alarm: Alarm };

/** Gives a workspace's free slots to the initiatives that want them, and offers their runs to runners and containers. */
export class SlotFiller {
  readonly sandboxes: ReturnType<typeof sandboxSlots>;
  readonly #workspace: Workspace;
  readonly #store: WorkspaceStore;
  #failures = 0;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#store = workspace.store;
    this.sandboxes = sandboxSlots(workspace);
  }

  /** Fills the free slots. The alarm is set first, so that a restart in the middle cannot leave slots unfilled. */
  fill(): Promise<void> {
    this.#workspace.alarm.ensure([retryAt(this.#failures)]);
    return this.#fillSlots();
  }

  /** Moves a run whose container would not start to a free runner. Returns the name of the runner that has it, if any. */
  async offerElsewhere(slotId: string, failures: number): Promise<string | null> {
    const moved = handOver(this.#store, { slotId, failures }, this.sources().own);
    if (!moved) return null;
    await this.offer(moved, moved.runId ?? "");
    void this.fill();
    return this.#runnerName(moved);
  }

  /** Tells each initiative that has waited too long that there is no runner. */
  async reportUnserved(): Promise<void> {
    for (const demand of this.#unserved()) {
      if (demand.waitingSince + startDeadlineMs(this.#workspace.env) > Date.now()) break;
      const told = await this.#try(() => this.#sendAction(demand.id, "reportNoRunner", undefined));
      if (told) recordToldNoRunner(this.#store, demand);
      else this.#store.demand.update(demand.id, { waitingSince: Date.now() });
    }
  }

  dueTimes(): (number | undefined)[] {
    const [longestWaiting] = this.#unserved();
    const unfinished = this.#store.slot.count({ state: { in: ["lost", "claiming", "ordering"] } }) > 0;
    // Demand is checked again even while a runner is connected, since a restart drops its socket without an event.
    const demanded = this.#store.demand.count({ wantsSlot: true, toldNoRunner: false }) > 0;
    return [
      unfinished ? retryAt(this.#failures) : undefined,
      demanded ? (longestWaiting?.waitingSince ?? Date.now()) + startDeadlineMs(this.#workspace.env) : undefined,
    ];
  }

  readonly #fillSlots = serially(async () => {
    const failed = new Set<string>();
    const serve = async (slot: SlotRow) => {
      const call = () =>
        (slot.state === "lost" ? this.#reportLost(slot) : this.#claim(slot)).catch((error: unknown) => {
          // A damaged initiative will never answer, so it must not keep the slot from the others.
          if (isDamage(error)) this.#store.slot.delete({ id: slot.id });
          throw error;
        });
      if (!(await this.#try(call))) failed.add(slot.initiativeId);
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
    const { env, workspaceId, runners, log } = this.#workspace;
    const token = await mintRunToken(env, { workspaceId, initiativeId, runId });
    runners.send(runnerId, { type: "offer", runId, token });
    log.info("Offered a run", { initiativeId, runId, runnerId });
  }

  /** Resolves to undefined if the initiative has been deleted. */
  #sendAction<Name extends ActionName>(initiativeId: string, name: Name, args: ActionArgs<Name>) {
    const { env, workspaceId } = this.#workspace;
    return sendAction(env, { workspaceId, initiativeId }, name, args).catch(ignoring("NOT_FOUND"));
  }

  #try(job: () => Promise<unknown>): Promise<boolean> {
    return tryJob(this.#workspace.log, "A call to an initiative failed", job);
  }

  /** The initiatives that want a slot while no runner is connected, and have not been told so yet. */
  #unserved() {
    if (this.usableRunners().some(({ slots }) => slots > 0)) return [];
    return this.#store.demand.find({ wantsSlot: true, toldNoRunner: false }, { orderBy: ["waitingSince"] });
  }
}
