import type { AgentJob, CommandJob, PreviewJob, Work } from "../../core/contracts/runner.ts";
import type { RunContext } from "../context.ts";
import type { Host } from "../jobs/host.ts";
import { OutcomeError } from "../outcome-error.ts";
import { maskSecrets } from "../sandbox/secrets.ts";
import { startOnBaseMerge } from "./base-merge.ts";
import { Clone } from "./clone.ts";
import { startOnReviewedHead } from "./reviewed-head.ts";
import { startingPoint } from "./starting-point.ts";
import { Store } from "./store.ts";
import { checkOut } from "./working-copy.ts";

type Job = AgentJob | CommandJob | PreviewJob;

/** Clones the project, sets it up and restores `work`: on its own base or, with `rebase`, on the present tip. */
export async function openTaskClone(
  host: Host,
  context: RunContext<Job>,
  { work, rebase }: { work: Work | null; rebase: boolean },
): Promise<Clone> {
  let clone: Clone | undefined;
  try {
    const store = Store.create(host, context);
    const start = await startOf(store, context.spec.job, work, rebase);
    const { baseSha } = start;
    const isFresh = context.spec.job.kind === "agent" && work === null;
    const reported = Promise.resolve(isFresh && context.channel.report({ type: "started", baseSha }));
    // Awaited once there is a clone to close if it fails.
    reported.catch(() => {});
    const baseTree = await store.commits.treeOf(baseSha);
    const copy = await checkOut(store, baseSha, { sparing: !isReview(context.spec.job) });
    const subject = maskSecrets(subjectOf(context.spec.job), context.spec.project.secrets);
    clone = new Clone({ store, copy, start, baseTree, subject });
    await reported;
    await clone.prepare((work === null ? start.mergedSha : rebase) ? undefined : work);
    return clone;
  } catch (error) {
    await clone?.close();
    throw context.signal.aborted ? new OutcomeError({ kind: "stopped" }) : error;
  }
}

/** A review's files may be anyone's, and no other run is to start from them. */
const isReview = (job: Job) => job.kind === "agent" && job.brief.role === "reviewer";

async function startOf(store: Store, job: Job, work: Work | null, rebase: boolean) {
  if (job.kind === "agent" && job.brief.role === "reviewer") return startOnReviewedHead(store, job.brief.head);
  if (job.kind === "agent" && job.mergesBase && work === null) return startOnBaseMerge(store);
  const start = await startingPoint(store, work, rebase, job.kind === "command" ? undefined : job.startSha);
  return work?.mergedSha ? { ...start, mergedSha: work.mergedSha } : start;
}

function subjectOf(job: Job): string {
  if (job.kind === "preview") return "Preview";
  if (job.kind === "command") return job.task.name;
  return job.brief.role === "worker" ? job.brief.task.name : "Planning";
}
