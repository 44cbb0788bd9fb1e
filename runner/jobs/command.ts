import type { CommandJob, Outcome } from "../../core/contracts/runner.ts";
import { head } from "../../core/text.ts";
import type { RunContext } from "../context.ts";
import { openTaskClone } from "../git/open-task-clone.ts";
import type { TaskClone } from "../git/task-clone.ts";
import { maskSecrets } from "../mask.ts";
import { outcomeOrThrow } from "../outcome-error.ts";
import { runShell } from "../sandbox/shell.ts";
import type { Host } from "./host.ts";

/** Runs a `command` task on the branch's present tip. */
export async function runCommand(host: Host, context: RunContext<CommandJob>): Promise<Outcome> {
  const clone = await openTaskClone(host, context, { work: null, rebase: false });
  try {
    const outcome = await execute(clone, context).catch(outcomeOrThrow);
    // Saving on a full disk would only fail too, and hide which command filled it.
    if (outcome.kind !== "result" && outcome.kind !== "project_fault") await keepWork(clone, context);
    return outcome;
  } finally {
    await clone.close();
  }
}

async function execute(clone: TaskClone, context: RunContext<CommandJob>): Promise<Outcome> {
  const { job, project } = context.spec;
  const shell = { label: "The task's command", command: job.command, timeoutMs: project.taskTimeoutMs };
  const { ending, log } = await runShell(clone.sandbox, context, shell);
  if (ending === "killed") return { kind: "crashed", message: log };
  if (ending !== "passed") return { kind: "failed", reason: ending === "timeout" ? ending : "command", message: log };
  const summary = `Ran: ${head(maskSecrets(job.command.trim(), project.secrets), 2000)}`;
  return clone.result({ summary, verify: job.verifyResult });
}

async function keepWork(clone: TaskClone, { channel }: RunContext<CommandJob>): Promise<void> {
  const work = await clone.snapshot();
  if (work) await channel.report({ type: "checkpoint", entries: [], restart: false, work, consumed: [], turns: 0 });
}
