import { type ApiClient, ApiError } from "../../core/api/client.ts";
import type { Run } from "../../core/contracts/agent.ts";
import { pause } from "../../runner/timing.ts";
import { liveRuns } from "./state.ts";

const STOP_WAIT_MS = 20_000;
const CHECK_MS = 100;

/** Ignores a refusal that only means that the run ended, or the initiative finished, after it was listed. */
function unlessTooLate(error: unknown): void {
  if (!(error instanceof ApiError && error.status < 500)) throw error;
}

async function stopRun(api: ApiClient, { taskId: id, agentId }: Run): Promise<void> {
  if (id) {
    // Blocking stops the task's run. Unblocking it at once leaves it queued, so `--resume` needs no further step.
    await api.call("POST /tasks/{id}/block", { id, body: { reason: "cw run was interrupted" } });
    await api.call("POST /tasks/{id}/unblock", { id });
  } else if (agentId) await api.call("POST /agents/{id}/stop", { id: agentId });
}

/** Pauses an initiative and stops its runs, keeping their work. A merge that is under way is left to finish. */
export async function halt(api: ApiClient, id: string): Promise<void> {
  const working = async () => (await liveRuns(api, id)).filter(({ kind }) => kind !== "integration");
  const { mode } = await api.call("GET /initiatives/{id}", { id });
  if (mode === "execution") await api.call("POST /initiatives/{id}/pause", { id }).catch(unlessTooLate);
  const runs = (await working()).filter(({ status }) => status !== "stopping");
  await Promise.all(runs.map((run) => stopRun(api, run).catch(unlessTooLate)));
  const patience = AbortSignal.timeout(STOP_WAIT_MS);
  while (!patience.aborted && (await working()).length > 0) await pause(CHECK_MS, patience);
}
