import { newId } from "../../core/tables/columns.ts";
import type { Holder } from "../../core/tables/team-object.ts";
import { retryAt, tryJob } from "../base/alarm.ts";
import { ignoringDamage } from "../shared/damage.ts";
import { callInitiative } from "../shared/objects.ts";
import type { WorkspaceContext } from "./context.ts";

/** `initiativeId` is null for a stream in the Workspace object. `closeAt` is when the credential expires. */
export type HeldStream = Holder & { initiativeId: string | null; closeAt: number | null };

/** Records in which objects each token and session has opened streams, and closes those when its access ends. */
export function streamHolders(workspace: WorkspaceContext, closeOwnStreams: (credentialId: string) => void) {
  const { env, workspaceId, log, rearm } = workspace;
  const table = workspace.store.streamHolder;

  async function closeDue(): Promise<void> {
    for (const { id, initiativeId, credentialId } of table.find({ closeAt: { atMost: Date.now() } })) {
      table.update(id, { closeAt: retryAt(0) });
      await tryJob(log, "Closing a stream failed", async () => {
        if (initiativeId === null) closeOwnStreams(credentialId);
        else
          await callInitiative(env, { workspaceId, initiativeId }, (stub) => stub.closeStreams(credentialId)).catch(
            ignoringDamage,
          );
        table.delete({ id });
      });
    }
  }

  return {
    closeDue,
    hold(stream: HeldStream): void {
      table.put({ ...stream, id: `${stream.credentialId} ${stream.initiativeId}` });
      rearm();
    },
    async close(holder: Partial<Holder>): Promise<void> {
      // Each row gets a new id, so that a stream opened meanwhile has a row of its own and is not forgotten with these.
      for (const { id } of table.find(holder)) table.update(id, { id: newId(), closeAt: Date.now() });
      rearm();
      await closeDue();
      rearm();
    },
    nextDue: () => table.find({ closeAt: { above: 0 } }, { orderBy: ["closeAt"], limit: 1 })[0]?.closeAt ?? undefined,
  };
}
