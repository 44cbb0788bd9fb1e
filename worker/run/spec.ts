import { parseCommitAuthor } from "../../core/commit-author.ts";
import { PREVIEW_LIFETIME_MS } from "../../core/contracts/previews.ts";
import type { CommitSettings, RunSpec } from "../../core/contracts/runner.ts";
import { TRANSFER_ALLOWANCE_MS } from "../../core/limits.ts";
import { type ProjectRow, projectTable } from "../../core/tables/workspace.ts";
import { findRepository } from "../../durable-objects/github/access.ts";
import { fullNameOf } from "../../durable-objects/github/project-access.ts";
import { unseal } from "../../durable-objects/shared/crypto.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { engineSettings } from "../../durable-objects/shared/settings.ts";
import { type SealedSecret, sealedSecretsOf, settingsHash } from "../../durable-objects/shared/verify-settings.ts";
import { withSafeCommits } from "../github/commit-messages.ts";
import { NO_PROFILE, profileOfRun, withProfile } from "./profile.ts";
import type { RunRequest } from "./request.ts";

/** The most verifications between two reports: those to bisect a full batch of results, and one for the tip. */
const MAX_VERIFICATIONS_WITHOUT_NEWS = 9;
const HEARTBEATS_PER_LEASE = 6;

export const heartbeatMs = (env: Env) => engineSettings(env).leaseMs / HEARTBEATS_PER_LEASE;

export async function runSpec(run: RunRequest): Promise<RunSpec> {
  const { runId } = run;
  const { kind, projectId } = await run.sendAction("describeRun", { runId });
  const project = await readRow(run, projectTable, projectId);
  const setupAndVerifyMs = 2 * project.verifyTimeoutSeconds * 1000;
  const workMs =
    kind === "integration"
      ? MAX_VERIFICATIONS_WITHOUT_NEWS * setupAndVerifyMs
      : setupAndVerifyMs + (kind === "preview" ? PREVIEW_LIFETIME_MS : project.taskTimeoutSeconds * 1000);
  const agent = kind === "agent" ? await run.sendAction("describeRunAgent", { runId }) : null;
  const profile =
    agent && (await profileOfRun(run, agent.readsUntrustedCode, { ...agent.choices, project: project.profileId }));
  const maxDurationMs = workMs + TRANSFER_ALLOWANCE_MS;
  const secrets = await sealedSecretsOf(run, project);
  const { initiative, job } = await run.sendAction("openRun", {
    runId,
    maxDurationMs,
    profile: profile?.binding,
    settingsHash: kind === "integration" ? await settingsHash(project, secrets) : undefined,
  });
  // A reviewer reads code that anyone may have written, so its runner is given nothing of the project's to leak or run.
  return {
    runId,
    heartbeatMs: heartbeatMs(run.env),
    joinsWorkParts: true,
    initiative,
    project: agent?.readsUntrustedCode
      ? { ...withoutSecrets(project), setupCommand: null }
      : await projectSpec(run, project, secrets),
    commits: kind === "integration" ? await commitSettings(run, project) : undefined,
    job:
      job.kind === "agent"
        ? await withProfile(run, job, profile ?? NO_PROFILE)
        : withSafeCommits(run.env, project, job),
  };
}

export async function widenedMerge(run: RunRequest) {
  const { projectId, job } = await run.sendAction("reopenMerge", { runId: run.runId });
  return withSafeCommits(run.env, await readRow(run, projectTable, projectId), job);
}

async function commitSettings(scope: Scope, project: ProjectRow): Promise<CommitSettings> {
  const picked = fullNameOf(scope.env, project.url) && (await findRepository(scope, project.id));
  const canSign = Boolean(picked && picked.status === "active");
  return { author: parseCommitAuthor(project.commitAuthor), signOff: project.signOff, canSign };
}

function withoutSecrets(project: ProjectRow): RunSpec["project"] {
  const { id, defaultBranch, setupCommand, verifyCommand } = project;
  const verifyTimeoutMs = project.verifyTimeoutSeconds * 1000;
  const taskTimeoutMs = project.taskTimeoutSeconds * 1000;
  return { id, defaultBranch, setupCommand, verifyCommand, verifyTimeoutMs, taskTimeoutMs, secrets: {} };
}

export async function projectSpec(
  scope: Scope,
  project: ProjectRow,
  known?: SealedSecret[],
): Promise<RunSpec["project"]> {
  const sealed = known ?? (await sealedSecretsOf(scope, project));
  const secrets = await Promise.all(
    sealed.map(async ({ name, sealedValue }) => [name, await unseal(scope, sealedValue)] as const),
  );
  return { ...withoutSecrets(project), secrets: Object.fromEntries(secrets) };
}
