/** What must hold for runs in containers. */
import { START_DEADLINE_MS } from "../timing.js";
import { ensure } from "./ensure.js";

/** Called when a Sandbox has just told its initiative about a container that has yet to report in. */
export function checkContainerWait(initiative, { failures, orderedAt }, askedAt) {
  if (failures === 0 || askedAt - orderedAt < START_DEADLINE_MS || initiative.row.status !== "active") return;
  ensure(initiative.openItemOn("container"), "containers keep failing to start, and the inbox says nothing");
}

/**
 * Called when a Sandbox finds that its run is over. Waiting for a container must not count as a crash. That cannot be
 * promised for a Sandbox whose own requests go astray, or for a run that has gone to a runner.
 */
export function checkLeaseWasHeld({ world, initiative, runId, container, hasBeenHeard }) {
  const run = initiative.store.run.rows.get(runId);
  if (!hasBeenHeard || world.hasFault("sandbox") || container.hasBooted || run.runnerName !== "containers") return;
  ensure(run.ending !== "lost", "a run is taken for lost while it waits for its container", runId);
}

export function checkContainersAtRest({ workspace, initiatives }) {
  for (const { container, lifecycle, runId } of workspace.sandboxes.values()) {
    ensure(!container.running, "a container is left running", runId);
    ensure(!lifecycle, "a Sandbox keeps its order for ever", runId);
  }
  for (const initiative of initiatives)
    ensure(initiative.ledger.deleted || !initiative.openItemOn("container"), "the inbox tells of a wait that is over");
}
