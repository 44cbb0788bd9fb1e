import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";
import type { RunContext } from "../context.ts";
import type { Host } from "../host.ts";
import { openTaskClone } from "../open-task-clone.ts";
import { OutcomeError } from "../outcome-error.ts";
import type { TaskClone } from "../task-clone.ts";
import { converse } from "./loop.ts";
import { Model } from "./model.ts";
import { openSession } from "./open-session.ts";
import type { Session } from "./session.ts";
import { ToolHostProcess } from "./tools/host-process.ts";

const MODEL_SILENCE_MS = 3 * 60_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** The built-in harness. The loop runs here, with the run's token; only the tools run in the sandbox. */
export async function runAgent(host: Host, context: RunContext<AgentJob>): Promise<Outcome> {
  const { job } = context.spec;
  const isReader = job.brief.role !== "worker";
  const clone = await openTaskClone(host, isReader ? forReading(context) : context, {
    work: job.work,
    rebase: job.rebase,
  });
  try {
    const ending = await work(context, clone, await openSession(context, clone));
    if (typeof ending !== "string") return ending;
    if (!isReader) return await clone.result({ summary: ending, verify: job.verifyResult });
    return { kind: "result", summary: ending, work: null, diff: null, filesChanged: [], discarded: [], verify: null };
  } finally {
    await clone.close();
  }
}

/** A planner or a reviewer runs none of the project's code, so it needs neither the setup nor the secrets. */
function forReading(context: RunContext<AgentJob>): RunContext<AgentJob> {
  const project = { ...context.spec.project, setupCommand: null, secrets: {} };
  return { ...context, spec: { ...context.spec, project } };
}

/** Returns the agent's summary or the outcome that came first, with the tools ended and everything saved. */
async function work(run: RunContext<AgentJob>, clone: TaskClone, session: Session): Promise<string | Outcome> {
  const { job, project } = run.spec;
  const interruption = new AbortController();
  const { signal } = interruption;
  const toolHost = new ToolHostProcess(clone, {
    readOnly: job.brief.role !== "worker",
    onDeath: (message) => interrupt({ kind: "crashed", message }),
  });
  function interrupt(outcome: Outcome): void {
    interruption.abort(new OutcomeError(outcome));
    toolHost.close().catch(() => {});
  }

  const stop = () => interrupt({ kind: "stopped" });
  if (run.signal.aborted) stop();
  run.signal.addEventListener("abort", stop);
  const timer = setTimeout(
    () => interrupt({ kind: "failed", reason: "timeout", message: timeoutMessage(project.taskTimeoutMs) }),
    Math.min(project.taskTimeoutMs, MAX_TIMER_MS),
  );

  const { transcript } = session;
  const model = new Model({ channel: run.channel, transcript, model: job.model, silenceMs: MODEL_SILENCE_MS, signal });
  const ending = await converse({ run, session, clone, toolHost, model, signal }).catch(
    (error): Outcome =>
      error instanceof OutcomeError ? error.outcome : { kind: "crashed", message: messageOf(error) },
  );
  clearTimeout(timer);
  run.signal.removeEventListener("abort", stop);

  await toolHost.close();
  if (typeof ending === "string") return ending;
  // A process in the background may have written until now.
  session.touchFiles();
  await session.checkpoint();
  return ending;
}

function timeoutMessage(limitMs: number): string {
  const limit = limitMs < 120_000 ? `${limitMs / 1000} s` : `${Math.round(limitMs / 60_000)} minutes`;
  return `The agent did not finish within the project's time limit of ${limit}.`;
}
