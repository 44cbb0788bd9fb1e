import { eq } from "drizzle-orm";
import type { RunSpec } from "../../core/contracts/runner.ts";
import { projectTable, secretTable } from "../../core/tables/workspace.ts";
import { withSafeCommits } from "../github/commit-messages.ts";
import { unseal } from "../services/crypto.ts";
import { readRow } from "../services/database.ts";
import { engineSettings } from "../services/settings.ts";
import { NO_PROFILE, profileOfRun, withProfile } from "./profile.ts";
import type { RunRequest } from "./request.ts";

/** For cloning, uploading and pushing, which no project setting times. */
const TRANSFER_ALLOWANCE_MS = 15 * 60_000;
/** Halving a full batch down to one result, and checking the tip, without a report between. */
const MAX_VERIFICATIONS_WITHOUT_NEWS = 9;
const HEARTBEATS_PER_LEASE = 6;

export async function runSpec(run: RunRequest): Promise<RunSpec> {
  const { runId } = run;
  const { kind, projectId } = await run.command("describeRun", { runId });
  const [project, sealedSecrets] = await Promise.all([
    readRow(run, projectTable, projectId),
    run.db.select().from(secretTable).where(eq(secretTable.projectId, projectId)),
  ]);
  const verifyTimeoutMs = project.verifyTimeoutSeconds * 1000;
  const taskTimeoutMs = project.taskTimeoutSeconds * 1000;
  const setupAndVerifyMs = 2 * verifyTimeoutMs;
  const workMs =
    kind === "integration" ? MAX_VERIFICATIONS_WITHOUT_NEWS * setupAndVerifyMs : setupAndVerifyMs + taskTimeoutMs;
  const agent = kind === "agent" ? await run.command("describeRunAgent", { runId }) : null;
  const profile = agent && (await profileOfRun(run, agent.role, { ...agent.choices, project: project.profileId }));
  const maxDurationMs = workMs + TRANSFER_ALLOWANCE_MS;
  const { initiative, job } = await run.command("openRun", { runId, maxDurationMs, profile: profile?.binding });
  // A reviewer reads code that anyone may have written, so its runner is given nothing of the project's to leak or run.
  const isReview = job.kind === "agent" && job.brief.role === "reviewer";
  const secrets = await Promise.all(
    (isReview ? [] : sealedSecrets).map(
      async ({ name, sealedValue }) => [name, await unseal(run, sealedValue)] as const,
    ),
  );
  const { id, defaultBranch, setupCommand, verifyCommand } = project;
  return {
    runId,
    heartbeatMs: engineSettings(run.env).leaseMs / HEARTBEATS_PER_LEASE,
    initiative,
    project: {
      id,
      defaultBranch,
      setupCommand: isReview ? null : setupCommand,
      verifyCommand,
      verifyTimeoutMs,
      taskTimeoutMs,
      secrets: Object.fromEntries(secrets),
    },
    job:
      job.kind === "agent"
        ? await withProfile(run, job, profile ?? NO_PROFILE)
        : withSafeCommits(run.env, project, job),
  };
}
