import type { AgentJob, CommandJob, PreviewJob, Work } from "../../core/contracts/runner.ts";
import { isWorker } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import { maskSecrets } from "../mask.ts";
import { OutcomeError } from "../outcome-error.ts";
import { startingPoint, startOnBaseMerge, startOnUntrustedHead } from "./starting-point.ts";
import { Store, type StoreHost } from "./store.ts";
import { TaskClone } from "./task-clone.ts";
import { checkOut } from "./working-copy.ts";

type Job = AgentJob | CommandJob | PreviewJob;

/** Clones the project, sets it up and restores `work`: on its own base or, with `rebase`, on the present tip. */
export async function openTaskClone(
  host: StoreHost,
  context: RunContext<Job>,
  { work, rebase }: { work: Work | null; rebase: boolean },
): Promise<TaskClone> {
  let clone: TaskClone | undefined;
  try {
    const store = Store.create(host, context);
    const start = await startOf(store, context.spec.job, work, rebase);
    const { baseSha } = start;
    const isFresh = context.spec.job.kind === "agent" && work === null;
    const reported = Promise.resolve(isFresh && context.channel.report({ type: "started", baseSha }));
    // The report is awaited below, once there is a clone to close if it fails.
    reported.catch(() => {});
    const baseTree = await store.commits.treeOf(baseSha);
    const copy = await checkOut(store, baseSha, { withSpare: !untrustedHeadOf(context.spec.job) });
    const subject = maskSecrets(subjectOf(context.spec.job), context.spec.project.secrets);
    clone = new TaskClone({ store, copy, start, baseTree, subject, work });
    await reported;
    await clone.prepare((work === null ? start.mergedSha : rebase) ? undefined : work);
    return clone;
  } catch (error) {
    await clone?.close();
    throw context.signal.aborted ? new OutcomeError({ kind: "stopped" }) : error;
  }
}

/** The commit to check out if it may be a stranger's code, which must reach nothing that later runs start from. */
const untrustedHeadOf = (job: Job) => (job.kind === "agent" && !isWorker(job.brief) ? job.brief.head : undefined);

async function startOf(store: Store, job: Job, work: Work | null, rebase: boolean) {
  const head = untrustedHeadOf(job);
  if (head) return startOnUntrustedHead(store, head);
  if (job.kind === "agent" && job.mergesBase && work === null) return startOnBaseMerge(store);
  const start = await startingPoint(store, work, rebase, job.kind === "command" ? undefined : job.startSha);
  return work?.mergedSha ? { ...start, mergedSha: work.mergedSha } : start;
}

function subjectOf(job: Job): string {
  if (job.kind === "preview") return "Preview";
  if (job.kind === "command") return job.task.name;
  return isWorker(job.brief) ? job.brief.task.name : job.brief.role;
}
