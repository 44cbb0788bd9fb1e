/** What differs between a container's three kinds of work: a run, a verification and a project's setup. */

import type { SideJobEnding } from "../../core/contracts/side-jobs.ts";
import { ignoring, messageOf } from "../../core/errors.ts";
import type { ContainerWait, WorkState } from "../../core/sandbox/lifecycle.ts";
import type { CheckOrder, RunOrder, SandboxOrder, SetupOrder } from "../../core/sandbox/order.ts";
import { workStateOf } from "../../core/sandbox/side-job.ts";
import type { Scope } from "../shared/database.ts";
import { announce, callWorkspace, sendAction } from "../shared/objects.ts";
import type { SandboxContainer } from "./container.ts";
import { writeContainerSettings } from "./project-settings.ts";
import type { SideJobRecord } from "./side-job.ts";

export type WorkStatus = { workState: WorkState; projectId: string; mayUseSnapshot: boolean };

export interface SandboxWork {
  /** Returns the work's status. `wait` says why the container has not started yet, for the initiative to show. */
  poll(wait: ContainerWait | null): Promise<WorkStatus>;
  /** Called before each start, with the number that have failed. Returns whether to go ahead. */
  stillWanted(failures: number): Promise<boolean>;
  /** Called when the container has gone with its work unfinished. */
  lose(reason: string): Promise<void>;
  /** Called when the job has ended, before its container is destroyed. Returns whether a result has yet to be read. */
  finish(): Promise<boolean>;
}

type Dependencies = { scope: Scope; container: SandboxContainer; record: SideJobRecord };

const OVER: WorkStatus = { workState: "over", projectId: "", mayUseSnapshot: false };

export function workFor(order: SandboxOrder, parts: Dependencies): SandboxWork {
  if (order.kind === "run") return runWork(order, parts);
  return order.kind === "check" ? checkWork(order, parts) : setupWork(order, parts);
}

const unlessOver = ignoring("UNAUTHORIZED", "NOT_FOUND");

function watchRun({ env }: Scope, order: RunOrder | CheckOrder, wait: ContainerWait | null) {
  const args = { runId: order.runId, wait, forCheck: order.kind === "check" };
  return sendAction(env, order, "watchContainer", args).catch(unlessOver);
}

function runWork(order: RunOrder, { scope }: Dependencies): SandboxWork {
  const { env } = scope;
  const { workspaceId, slotId, runId } = order;
  return {
    async poll(wait) {
      const run = await watchRun(scope, order, wait);
      return run ? { ...run, mayUseSnapshot: run.hasTask } : OVER;
    },
    // It asks before the first start too, because an order can arrive again after its run has gone to a runner.
    async stillWanted(failures) {
      const runnerName = await callWorkspace(env, workspaceId, (workspace) =>
        workspace.offerElsewhere(slotId, failures),
      );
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

function checkWork(order: CheckOrder, { scope, record }: Dependencies): SandboxWork {
  return {
    async poll(wait) {
      const waiting = wait && workStateOf(record.progress) === "unopened";
      const run = await watchRun(scope, order, waiting ? wait : null);
      return run ? { workState: workStateOf(record.progress), projectId: order.projectId, mayUseSnapshot: true } : OVER;
    },
    stillWanted: async () => true,
    lose: async (reason) => record.end(vanished(reason)),
    finish: async () => true,
  };
}

function setupWork(
  { projectId, fingerprint, deadline }: SetupOrder,
  { scope, container, record }: Dependencies,
): SandboxWork {
  async function takeSnapshot(ending: SideJobEnding | null) {
    if (ending?.kind !== "verdict") throw new Error(ending?.message);
    if (!ending.verdict.passed) throw new Error(ending.verdict.log);
    const { id, size } = await container.snapshot(`setup-${projectId}`);
    return { id, bytes: size, fingerprint, at: Date.now() };
  }
  return {
    async poll() {
      if (Date.now() > deadline) record.end({ kind: "crashed", message: "The setup went past its time limit." });
      return { workState: workStateOf(record.progress), projectId, mayUseSnapshot: false };
    },
    // A setup is not retried: runs need the capacity more, and the next run orders a setup again.
    stillWanted: async (failures) => failures === 0,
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
