import pLimit from "p-limit";
import type { Logger } from "../../core/log.ts";
import { sandboxNames } from "../../core/sandbox/order.ts";
import { containerSettings } from "../../core/sandbox/slots.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import { callSandbox, orderSandbox } from "../sandbox/calls.ts";
import type { Env } from "../shared/env.ts";

const PARALLEL_ORDERS = 20;

/** The workspace's side of its Sandbox objects. */
export function sandboxSlots(env: Env, workspaceId: string, store: WorkspaceStore, log: Logger) {
  return {
    /** A slot stays `ordering` until its Sandbox has stored the order. Says whether all have. */
    async sendOrders(): Promise<boolean> {
      const slots = store.slot.find({ state: "ordering" });
      if (slots.length === 0) return true;
      const { size } = containerSettings(store);
      const sent = await pLimit(PARALLEL_ORDERS).map(slots, async ({ id: slotId, initiativeId, runId }) => {
        try {
          await orderSandbox(env, { kind: "run", workspaceId, initiativeId, runId: runId ?? "", slotId, size });
          if (store.slot.get(slotId)?.state === "ordering") store.slot.update(slotId, { state: "offered" });
          return true;
        } catch (error) {
          log.warn("A container could not be ordered, and will be tried again", { runId, error });
          return false;
        }
      });
      return sent.every(Boolean);
    },

    /** One that does not arrive is made good by a heartbeat, or by the Sandbox's own alarm. */
    poke(runId: string): void {
      callSandbox(env, sandboxNames.run({ workspaceId, runId }), (sandbox) => sandbox.poke()).catch((error: unknown) =>
        log.warn("A container could not be poked", { runId, error }),
      );
    },
  };
}
