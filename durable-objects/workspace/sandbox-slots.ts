import pLimit from "p-limit";
import { sandboxNames } from "../../core/sandbox/order.ts";
import { containerSettings } from "../../core/sandbox/slots.ts";
import { tryJob } from "../base/alarm.ts";
import { callSandbox, orderSandbox } from "../shared/objects.ts";
import type { WorkspaceContext } from "./context.ts";

const PARALLEL_ORDERS = 20;

/** The Workspace object's calls to the Sandbox objects, which run its containers. */
export function sandboxSlots({ env, workspaceId, store, log }: WorkspaceContext) {
  return {
    /** Orders a container for each slot that is `ordering`. Returns false if an order failed and must be sent again. */
    async sendOrders(): Promise<boolean> {
      const slots = store.slot.find({ state: "ordering" });
      if (slots.length === 0) return true;
      const { size } = containerSettings(store);
      const sent = await pLimit(PARALLEL_ORDERS).map(slots, ({ id: slotId, initiativeId, runId }) =>
        tryJob(log, `Ordering a container for the run ${runId} failed`, async () => {
          await orderSandbox(env, { kind: "run", workspaceId, initiativeId, runId: runId ?? "", slotId, size });
          if (store.slot.get(slotId)?.state === "ordering") store.slot.update(slotId, { state: "offered" });
        }),
      );
      return sent.every(Boolean);
    },

    /** Tells a Sandbox that its run has news. If this is lost, a heartbeat or the Sandbox's alarm makes up for it. */
    poke(runId: string): void {
      callSandbox(env, sandboxNames.run({ workspaceId, runId }), (sandbox) => sandbox.poke()).catch((error: unknown) =>
        log.warn("A container could not be poked", { runId, error }),
      );
    },
  };
}
