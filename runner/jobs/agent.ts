import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import { isWorker } from "../../core/contracts/runner.ts";
import type { HarnessName } from "../../core/profiles.ts";
import type { RunContext } from "../context.ts";
import { openTaskClone } from "../git/open-task-clone.ts";
import type { TaskClone } from "../git/task-clone.ts";
import { Checkpoints } from "../harness/checkpoints.ts";
import type { Harness, HarnessContext, HarnessRun } from "../harness/harness.ts";
import { Limits } from "../harness/limits.ts";
import { McpTools } from "../harness/mcp-tools.ts";
import { Transcript } from "../harness/transcript.ts";
import { SecretMask, secretsIn } from "../mask.ts";
import { OutcomeError, outcomeOf } from "../outcome-error.ts";
import type { Host } from "./host.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Every harness, by the name that a profile gives it. Each is loaded on demand, with its SDK. */
const harnesses: Record<HarnessName, () => Promise<Harness>> = {
  builtin: async () => (await import("../harness/builtin/harness.ts")).builtInHarness,
  "claude-code": async () => (await import("../harness/claude-code/harness.ts")).claudeCodeHarness,
  acp: async () => (await import("../harness/acp/harness.ts")).acpHarness,
};

/** Runs an agent. The clone, the profile's limits and the result are handled here, the same for every harness. */
export async function runAgent(host: Host, context: RunContext<AgentJob>): Promise<Outcome> {
  const { job } = context.spec;
  const isReader = !isWorker(job.brief);
  const clone = await openTaskClone(host, isReader ? forReading(context) : context, {
    work: job.work,
    rebase: job.rebase,
  });
  try {
    const limits = new Limits(job, clone);
    if (limits.restrictsFiles) await clone.restrict((path) => limits.accessTo(path));
    const ending = await work({ host, run: context, clone, limits });
    if (typeof ending !== "string") return ending;
    if (!isReader) return await resultWithin(limits, clone, { summary: ending, verify: job.verifyResult });
    return { kind: "result", summary: ending, work: null, diff: null, filesChanged: [], discarded: [], verify: null };
  } finally {
    await clone.close();
  }
}

/** Only a worker runs the project's code, so other roles get neither the setup command nor the secrets. */
function forReading(context: RunContext<AgentJob>): RunContext<AgentJob> {
  const project = { ...context.spec.project, setupCommand: null, secrets: {} };
  return { ...context, spec: { ...context.spec, project } };
}

async function resultWithin(limits: Limits, clone: TaskClone, options: { summary: string; verify: boolean }) {
  const refusal = limits.restrictsFiles && limits.refusalOf(await clone.changedPaths(), options.summary);
  return refusal || clone.result(options);
}

/** Returns the agent's summary or the outcome that came first, with its processes ended and everything saved. */
async function work(parts: Pick<HarnessContext, "host" | "run" | "clone" | "limits">): Promise<string | Outcome> {
  const { spec, channel, signal: stopAsked } = parts.run;
  const interruption = new AbortController();
  const { signal } = interruption;
  let agent: HarnessRun | undefined;
  function interrupt(outcome: Outcome): void {
    interruption.abort(new OutcomeError(outcome));
    agent?.halt().catch(() => {});
  }

  const stop = () => interrupt({ kind: "stopped" });
  if (stopAsked.aborted) stop();
  stopAsked.addEventListener("abort", stop);
  const { taskTimeoutMs } = spec.project;
  const timer = setTimeout(
    () => interrupt({ kind: "failed", reason: "timeout", message: timeoutMessage(taskTimeoutMs) }),
    Math.min(taskTimeoutMs, MAX_TIMER_MS),
  );

  const mask = new SecretMask(secretsIn(spec));
  const mcp = new McpTools({ ...parts, mask, signal });
  async function converse(): Promise<string> {
    const { profile } = spec.job;
    const [harness] = await Promise.all([harnesses[profile.harness](), mcp.connect(profile.mcpServers)]);
    const checkpoints = new Checkpoints(parts.run, parts.clone);
    const transcript = new Transcript(channel, spec.runId);
    agent = await harness({ ...parts, checkpoints, transcript, mcp, mask, signal, interrupt });
    signal.throwIfAborted();
    return agent.converse();
  }
  // After an interruption, any error is only its consequence, so report the interruption.
  const ending = await converse().catch((error) => outcomeOf(signal.aborted ? signal.reason : error));
  clearTimeout(timer);
  stopAsked.removeEventListener("abort", stop);

  await Promise.all([agent?.halt(), mcp.close()]);
  await agent?.save();
  return ending;
}

function timeoutMessage(limitMs: number): string {
  const limit = limitMs < 120_000 ? `${limitMs / 1000} s` : `${Math.round(limitMs / 60_000)} minutes`;
  return `The agent did not finish within the project's time limit of ${limit}.`;
}
