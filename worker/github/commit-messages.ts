import type { AgentJob, RunSpec } from "../../core/contracts/runner.ts";
import { escapeReferences } from "../../core/github/references.ts";
import { fullNameOf } from "../../durable-objects/github/project-access.ts";

type Job = Exclude<RunSpec["job"], AgentJob>;

/** A task's name and summary become its commit's message, in which GitHub acts on mentions and closing keywords. */
export function withSafeCommits(env: Env, project: { url: string | null }, job: Job): Job {
  if (job.kind !== "integration" || !fullNameOf(env, project.url)) return job;
  const results = job.results.map((result) => ({
    ...result,
    task: { ...result.task, name: escapeReferences(result.task.name) },
    summary: escapeReferences(result.summary),
  }));
  return { ...job, results };
}
