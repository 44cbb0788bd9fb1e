/** Containers as one more source of slots, beside a workspace's own runners. */
import type { Containers, ContainersEdit } from "../contracts/containers.ts";
import { CONTAINERS_RUNNER_ID, type RunnerHello } from "../contracts/runner.ts";
import { invalid } from "../errors.ts";
import { ONLY_ROW, type WorkspaceStore } from "../tables/store.ts";
import type { SlotRow } from "../tables/workspace-object.ts";
import { busySlots, freestRunner } from "../workspace/slots.ts";

const DEFAULTS = { id: ONLY_ROW, runOn: "both", size: "standard-2", maxRuns: null } as const;

export const containerSettings = (store: WorkspaceStore) => store.containerSettings.get(ONLY_ROW) ?? DEFAULTS;

/** The workspace's container settings, capped by the operator's ceiling, which may have been lowered since. */
function allowance(store: WorkspaceStore, ceiling: number) {
  const { runOn, size, maxRuns } = containerSettings(store);
  const slots = runOn === "runners" ? 0 : Math.min(maxRuns ?? ceiling, ceiling);
  return { runOn: ceiling === 0 ? ("runners" as const) : runOn, size, maxRuns, ceiling, slots };
}

export const describeContainers = (store: WorkspaceStore, ceiling: number): Containers => ({
  ...allowance(store, ceiling),
  busySlots: busySlots(store, CONTAINERS_RUNNER_ID),
});

export function editContainers(store: WorkspaceStore, ceiling: number, edit: ContainersEdit): void {
  if (ceiling === 0) throw invalid("This server has no containers, so every run goes to a `cw runner`.");
  if ((edit.maxRuns ?? 0) > ceiling)
    throw invalid(`The operator allows at most ${ceiling} runs in containers at once.`);
  const known = containerSettings(store);
  const { runOn = known.runOn, size = known.size, maxRuns = known.maxRuns } = edit;
  store.containerSettings.put({ id: ONLY_ROW, runOn, size, maxRuns });
}

/** Who may be given runs, in order of preference. A workspace's own runners come first, as they cost it nothing. */
export function slotSources(store: WorkspaceStore, ceiling: number, connected: readonly RunnerHello[]) {
  const { runOn, slots } = allowance(store, ceiling);
  const id = CONTAINERS_RUNNER_ID;
  const containers: RunnerHello[] = [
    { type: "hello", runnerId: id, bootId: id, name: "Containers", slots, sandbox: "container" },
  ];
  return { own: runOn === "containers" ? [] : connected, containers: slots > 0 ? containers : [] };
}

export const isContainerSlot = (slot: Pick<SlotRow, "runnerId"> | undefined) => slot?.runnerId === CONTAINERS_RUNNER_ID;

/**
 * Answers a Sandbox that is about to start a container, after `failures` failed starts. If there were any, a runner that
 * has come free takes the run. Returns the slot if a runner has it, and undefined if the container is to start.
 */
export function handOver(
  store: WorkspaceStore,
  { slotId, failures }: { slotId: string; failures: number },
  own: readonly RunnerHello[],
): SlotRow | undefined {
  const slot = store.slot.get(slotId);
  if (!slot || !isContainerSlot(slot)) return slot;
  // A request that comes again, or late, gets the same answer, since by now a container may be doing the run.
  if (failures <= (slot.restartedAfter ?? 0)) return undefined;
  const runner = freestRunner(store, own);
  if (!runner) return void store.slot.update(slotId, { restartedAfter: failures });
  const moved: SlotRow = { ...slot, runnerId: runner.runnerId, bootId: runner.bootId, state: "offered" };
  store.slot.put(moved);
  return moved;
}
