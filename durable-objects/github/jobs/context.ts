/** The context that each of the GitHub object's jobs is given. */

import type { Octokit } from "@octokit/rest";
import type { ActionArgs, ActionName } from "../../../core/engine/decide.ts";
import { noteResponse } from "../../../core/github/allowance.ts";
import { limitedUntil, limitUntil } from "../../../core/github/jobs.ts";
import type { Logger } from "../../../core/log.ts";
import type { GitHubStore, Job } from "../../../core/tables/github-object.ts";
import { type ProjectRow, projectTable } from "../../../core/tables/workspace.ts";
import { unseal } from "../../shared/crypto.ts";
import { findRow, type Scope } from "../../shared/database.ts";
import { sendAction } from "../../shared/objects.ts";
import { accessTo, hasWriteAccess } from "../access.ts";
import { explain, openClient, rateLimited, refusalOf } from "../clients.ts";
import { appAccess, fullNameOf } from "../project-access.ts";

export type JobContext = Scope & {
  projectId: string;
  store: GitHubStore;
  log: Logger;
  schedule(job: Job, delayMs?: number): void;
  pace(): Promise<void>;
};

/** A job's context, with a client for the project's repository. */
export type Connection = JobContext & {
  project: ProjectRow;
  github: Octokit;
  repo: { owner: string; repo: string };
  /** True if the client acts as the GitHub App, and false if it uses the project's personal token. */
  isApp: boolean;
};

/** Undefined for a project that is gone, is not on GitHub, or has no means to write there. */
export async function connect(context: JobContext): Promise<Connection | undefined> {
  const project = await findRow(context, projectTable, context.projectId);
  if (!project) return undefined;
  const access = await appAccess(context, project, "api");
  const fullName = access?.fullName ?? fullNameOf(context.env, project.url);
  const credential = !access && project.sealedCredential && (await unseal(context, project.sealedCredential));
  const token = access
    ? async () => (await accessTo(context, access.repository, "api")).token
    : credential && (() => credential.slice(credential.indexOf(":") + 1));
  if (!fullName || !token) return undefined;
  const [owner = "", repo = ""] = fullName.split("/");
  const onResponse = (response: Response) => noteResponse(context.store, response, Date.now());
  const github = await openClient(context.env, { token, pace: context.pace, onResponse });
  return { ...context, project, github, repo: { owner, repo }, isApp: access !== undefined };
}

/** Sends an action to an initiative. With an `actionId`, a job that is tried again does not apply it twice. */
export const send = <Name extends ActionName>(
  { env, workspaceId }: JobContext,
  initiativeId: string,
  name: Name,
  args: ActionArgs<Name>,
  actionId?: string,
) => sendAction(env, { workspaceId, initiativeId }, name, args, { actionId, awaitRows: name !== "readProgress" });

export const initiativeUrl = ({ env }: JobContext, initiativeId: string) =>
  env.CW_PUBLIC_URL ? new URL(`/initiatives/${initiativeId}`, env.CW_PUBLIC_URL).href : undefined;

export const canWrite = ({ github, repo }: Connection, username: string) => hasWriteAccess(github, repo, username);

/** For work that a caller waits for, in place of a job. It keeps to the rate limit, and GitHub's refusals are passed on. */
export async function serveCaller<Result>({ store }: JobContext, work: () => Promise<Result>): Promise<Result> {
  const standingMs = limitedUntil(store) - Date.now();
  if (standingMs > 0) throw rateLimited(standingMs);
  return work().catch((error: unknown) => {
    const waitMs = refusalOf(error)?.waitMs;
    if (waitMs) limitUntil(store, Date.now() + waitMs);
    return explain(error);
  });
}

/** Runs every step even if GitHub refuses one, so that one missing permission does not stop the others. */
export async function takeSteps(steps: readonly (() => Promise<unknown>)[]): Promise<void> {
  const refusals: unknown[] = [];
  for (const step of steps) {
    await step().catch((error: unknown) => {
      if (!refusalOf(error)?.lasting) throw error;
      refusals.push(error);
    });
  }
  if (refusals.length > 0) throw refusals[0];
}
