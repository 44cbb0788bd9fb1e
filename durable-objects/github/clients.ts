/** Opens GitHub API clients, and classifies their errors. */
import type { Octokit } from "@octokit/rest";
import { AppError, invalid } from "../../core/errors.ts";
import { rateLimitWaitMs } from "../../core/github/jobs.ts";
import { tryAgainIn } from "../../core/retry-after.ts";
import { head } from "../../core/text.ts";
import type { ClientOptions } from "./client.ts";

export async function openClient(env: Env, options: ClientOptions): Promise<Octokit> {
  return (await import("./client.ts")).createClient(env, options);
}

export type Refusal = {
  status: number;
  message: string;
  /** Set for a rate limit. */
  waitMs: number | undefined;
  /** True if trying again would not help. */
  lasting: boolean;
};

type Thrown = Error & {
  status?: number;
  headers?: Record<string, string>;
  response?: { headers?: Record<string, string> };
};

/** Undefined for an error that is not GitHub's. A network fault has status 500. */
export function refusalOf(error: unknown): Refusal | undefined {
  if (!(error instanceof Error)) return undefined;
  // For GraphQL's rate limit the throttling plugin throws a plain error, with the response.
  if (!["HttpError", "GraphqlResponseError"].includes(error.name) && !("response" in error)) return undefined;
  // GraphQL refuses with status 200.
  const { status = 403, response, headers = response?.headers ?? {} }: Thrown = error;
  const message = head(error.message.replace(/ - https:\/\/docs\.github\.com\S*/, ""), 500);
  const waitMs = rateLimitWaitMs({ status, message, headers }, Date.now());
  return { status, message, waitMs, lasting: waitMs === undefined && status < 500 && status !== 408 };
}

export function isRefusedWith(error: unknown, ...statuses: number[]): boolean {
  const refusal = refusalOf(error);
  return refusal?.lasting === true && statuses.includes(refusal.status);
}

/** For `catch`: these refusals give undefined, and all else is thrown on. */
export const absentOn =
  (...statuses: number[]) =>
  (error: unknown): undefined => {
    if (!isRefusedWith(error, ...statuses)) throw error;
  };

export const rateLimited = (waitMs: number) =>
  new AppError("UNAVAILABLE", `GitHub's rate limit is reached. ${tryAgainIn(waitMs)}`);

/** For `catch`: GitHub's refusal becomes one that a caller of our API can read. */
export function explain(error: unknown): never {
  const refusal = refusalOf(error);
  if (!refusal) throw error;
  const { status, message, waitMs, lasting } = refusal;
  if (lasting) throw invalid(`GitHub refused (${status}): ${message}`);
  throw waitMs
    ? rateLimited(waitMs)
    : new AppError("UNAVAILABLE", `GitHub is not answering: ${message}\n${tryAgainIn()}`);
}
