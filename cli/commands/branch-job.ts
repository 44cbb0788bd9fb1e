import type { Initiative } from "../../core/contracts/initiative.ts";
import { CliError, exitCodes } from "../errors.ts";
import { followUntil, lastEventSeq, openFeed } from "../feed.ts";
import type { Session } from "../session.ts";
import { note } from "../terminal/output.ts";

/** Starts a merge from or into the base branch and waits for it, so that the exit code says how it went. */
export async function runBranchJob(
  { api, connection }: Session,
  id: string,
  detach: boolean | undefined,
  start: () => Promise<Initiative>,
): Promise<Initiative> {
  const after = await lastEventSeq(connection, id);
  let initiative = await start();
  if (detach || !initiative.branchJob) return initiative;
  const { runners } = await api.call("GET /status");
  note(runners.length > 0 ? "Merging and verifying…" : "Waiting for a runner to connect…");

  let failure: string | undefined;
  const feed = openFeed(connection, { route: "GET /initiatives/{id}/events", id, after }, (event) => {
    if (event.type === "branch:failed") failure = event.payload.reason;
  });
  await followUntil(feed, async () => {
    initiative = await api.call("GET /initiatives/{id}", { id });
    return !initiative.branchJob || initiative.projectHold !== null;
  });
  if (failure) throw new CliError(failure);
  if (initiative.branchJob)
    throw new CliError(`The merge waits: ${initiative.projectHold?.message}`, exitCodes.needsPerson);
  return initiative;
}
