import type { Outcome, RunSpec } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import { OutcomeError } from "../outcome-error.ts";
import { runCommand } from "./command.ts";
import type { Host } from "./host.ts";
import { runIntegration } from "./integration.ts";
import { runPreview } from "./preview.ts";

type Job = RunSpec["job"];
type Handler<Kind> = (host: Host, context: RunContext<Extract<Job, { kind: Kind }>>) => Promise<Outcome>;

/** Every kind of run that a server can offer. A new kind is a file in this folder and a line here. */
const handlers: { [Kind in Job["kind"]]: Handler<Kind> } = {
  // Loaded on demand, so that a runner that only runs commands never loads the model's SDK.
  agent: async (host, context) => (await import("./agent.ts")).runAgent(host, context),
  command: runCommand,
  integration: runIntegration,
  preview: runPreview,
};

export async function runJob(host: Host, context: RunContext<Job>): Promise<Outcome> {
  const handler = handlers[context.spec.job.kind] as Handler<Job["kind"]> | undefined;
  if (!handler) throw new Error("This runner is older than the server and does not know this kind of run. Update it.");
  return handler(host, context).catch((error) => {
    // An unexpected error may come from damage to the warm clone.
    if (!(error instanceof OutcomeError)) host.cache.project(context.spec.project.id).distrust();
    throw error;
  });
}
