/** What differs between the three things that a container is started for. */
import type { SideJobEnding } from "../../core/contracts/side-jobs.ts";
import { AppError, messageOf } from "../../core/errors.ts";
import type { ContainerWait, Standing } from "../../core/sandbox/lifecycle.ts";
import type { CheckOrder, RunOrder, SandboxOrder, SetupOrder } from "../../core/sandbox/order.ts";
import { standingOf } from "../../core/sandbox/side-job.ts";
import type { Scope } from "../shared/database.ts";
import { announce, callWorkspace, sendAction } from "../shared/objects.ts";
import type { SandboxContainer } from "./container.ts";
import { writeContainerSettings } from "./project-settings.ts";
import type { SideJobRecord } from "./side-job.ts";

export type Sighting = { standing: Standing; projectId: string; mayUseSnapshot: boolean };

export interface SandboxWork {
  /** Asks how the work stands, and passes on why its container has yet to start. */
  look(wait: ContainerWait | null): Promise<Sighting>;
  /** After a failed start: whether a container is still wanted. */
  stillWanted(): Promise<boolean>;
  /** The container is gone with the work unfinished. */
  lose(reason: string): Promise<void>;
  /** The job has ended, and its container is about to be destroyed. Says whether a result waits to be collected. */
  finish(): Promise<boolean>;
}

type Parts = { scope: Scope; container: SandboxContainer; record: SideJobRecord };

const OVER: Sighting = { standing: "over", projectId: "", mayUseSnapshot: false };

export function workFor(order: SandboxOrder, parts: Parts): SandboxWork {
  if (order.kind === "run") return runWork(order, parts);
  return order.kind === "check" ? checkWork(order, parts) : setupWork(order, parts);
}

function unlessOver(error: unknown): undefined {
  if (error instanceof AppError && (error.code === "UNAUTHORIZED" || error.code === "NOT_FOUND")) return undefined;
  throw error;
}

function watchRun({ env }: Scope, order: RunOrder | CheckOrder, wait: ContainerWait | null) {
  const args = { runId: order.runId, wait, forCheck: order.kind === "check" };
  return sendAction(env, order, "watchContainer", args).catch(unlessOver);
}

function runWork(order: RunOrder, { scope }: Parts): SandboxWork {
  const { env } = scope;
  const { workspaceId, slotId, runId } = order;
  return {
    async look(wait) {
      const run = await watchRun(scope, order, wait);
      return run ? { ...run, mayUseSnapshot: run.hasTask } : OVER;
    },
    async stillWanted() {
      const runnerName = await callWorkspace(env, workspaceId, (workspace) => workspace.offerElsewhere(slotId));
      if (runnerName !== null) await sendAction(env, order, "leaveContainer", { runId, runnerName }).catch(unlessOver);
      return runnerName === null;
    },
    async lose(reason) {
      if (!(await callWorkspace(env, workspaceId, (workspace) => workspace.isInContainer(slotId)))) return;
      const message = `Its container stopped before the run had ended. ${reason}`.trim();
      await sendAction(env, order, "loseSlot", { slotId, message }).catch(unlessOver);
    },
    finish: async () => false,
  };
}

const vanished = (reason: string): SideJobEnding => ({
  kind: "vanished",
  message: `Its container stopped, perhaps for lack of memory. ${reason}`.trim(),
});

function checkWork(order: CheckOrder, { scope, record }: Parts): SandboxWork {
  return {
    async look(wait) {
      const waiting = wait && standingOf(record.progress) === "unopened";
      const run = await watchRun(scope, order, waiting ? wait : null);
      return run ? { standing: standingOf(record.progress), projectId: order.projectId, mayUseSnapshot: true } : OVER;
    },
    stillWanted: async () => true,
    lose: async (reason) => record.end(vanished(reason)),
    finish: async () => true,
  };
}

function setupWork({ projectId, fingerprint, deadline }: SetupOrder, { scope, container, record }: Parts): SandboxWork {
  async function takeSnapshot(ending: SideJobEnding | null) {
    if (ending?.kind !== "verdict") throw new Error(ending?.message);
    if (!ending.verdict.passed) throw new Error(ending.verdict.log);
    const { id, size } = await container.snapshot(`setup-${projectId}`);
    return { id, bytes: size, fingerprint, at: Date.now() };
  }
  return {
    async look() {
      if (Date.now() > deadline) record.end({ kind: "crashed", message: "The setup went past its time limit." });
      return { standing: standingOf(record.progress), projectId, mayUseSnapshot: false };
    },
    // Runs need the capacity more, and the next of them asks for a setup again.
    stillWanted: async () => false,
    lose: async (reason) => record.end(vanished(reason)),
    async finish() {
      const result = await takeSnapshot(record.progress.ending).then(
        (snapshot) => ({ snapshot, failedSetup: null }),
        (error: unknown) => ({ failedSetup: { problem: messageOf(error), fingerprint, at: Date.now() } }),
      );
      await container.destroy();
      if (await writeContainerSettings(scope, projectId, result)) await announce(scope, "project:updated");
      return false;
    },
  };
}
