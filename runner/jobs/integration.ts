import type { IntegrationJob, Outcome } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import { Store } from "../git/store.ts";
import { outcomeOrThrow } from "../outcome-error.ts";
import type { Host } from "./host.ts";
import { mergeBranches } from "./integration/merge-branches.ts";
import { mergeResults } from "./integration/merge-results.ts";

export async function runIntegration(host: Host, context: RunContext<IntegrationJob>): Promise<Outcome> {
  const store = Store.create(host, context);
  try {
    return await (context.spec.job.action === "merge" ? mergeResults : mergeBranches)(store, context);
  } catch (error) {
    return context.signal.aborted ? { kind: "stopped" } : outcomeOrThrow(error);
  } finally {
    await store.finishBackgroundWork();
  }
}
