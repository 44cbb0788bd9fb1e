/** Creating the App through GitHub's manifest flow. */
import type { z } from "zod";
import type { finishAppSchema, GitHubApp, startAppSchema } from "../../core/contracts/github.ts";
import { AppError, invalid, messageOf } from "../../core/errors.ts";
import { githubAppTable } from "../../core/tables/github.ts";
import { type App, findApp, requireApp, storeApp } from "../../durable-objects/github/app.ts";
import { absentOn, explain, openClient, refusalOf } from "../../durable-objects/github/clients.ts";
import { sameSecret, sign } from "../../durable-objects/shared/crypto.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { publicOrigin } from "../auth/origin.ts";
import type { BaseRequest } from "../http/api-request.ts";
import { MANIFEST_PAGE } from "./manifest-page.ts";

/** An hour, which is how long GitHub's one-time code is valid. */
const STATE_LIFETIME_MS = 3_600_000;

/** Only the operator may change the App, which serves every workspace. A built-in owner counts as the operator. */
export function isOperator({ env, principal: { user, scopes } }: BaseRequest): boolean {
  const names = (env.CW_OPERATORS ?? "").toLowerCase().split(/[\s,@]+/);
  const isNamed = names.includes(user.login.toLowerCase()) || names.includes(`id:${user.githubId}`);
  return scopes.includes("admin") && (user.githubId === null || isNamed);
}

function requireOperator(request: BaseRequest): void {
  if (!isOperator(request))
    throw new AppError("FORBIDDEN", "Only the server's operator, as named in CW_OPERATORS, may change its GitHub App.");
}

const hasOne = () => new AppError("CONFLICT", "This server has a GitHub App already.");

async function requireNoApp(request: BaseRequest): Promise<void> {
  requireOperator(request);
  if (await findApp(request)) throw hasOne();
}

/** Ties GitHub's redirect to the operator who began, so that a crafted link cannot install an attacker's App. */
const stateFor = async ({ env, principal }: BaseRequest, expiresAt: number) =>
  `${expiresAt}.${await sign(env, `github app ${principal.user.id} ${expiresAt}`)}`;

export async function beginApp(request: BaseRequest, options: z.output<typeof startAppSchema>) {
  await requireNoApp(request);
  const query = new URLSearchParams({ state: await stateFor(request, Date.now() + STATE_LIFETIME_MS) });
  for (const [name, value] of Object.entries(options)) query.set(name, String(value));
  return { url: `${publicOrigin(request.env, request.request)}${MANIFEST_PAGE}?${query}` };
}

export async function finishApp(request: BaseRequest, { code, state }: z.output<typeof finishAppSchema>) {
  await requireNoApp(request);
  const expiresAt = Number.parseInt(state, 10);
  if (!(expiresAt > Date.now()) || !sameSecret(state, await stateFor(request, expiresAt)))
    throw invalid("That set-up was not begun by you within the last hour. Begin again.");
  const { rest } = await openClient(request.env, {});
  const made = await rest.apps.createFromManifest({ code }).catch(absentOn(404)).catch(explain);
  if (!made) throw invalid("GitHub does not know that code. It works once, for an hour. Begin again.");
  if (!(await storeApp(request, made.data))) throw hasOne();
  await announce(request, "project:updated");
  return describeApp(request, await requireApp(request));
}

export async function forgetApp(request: BaseRequest): Promise<void> {
  requireOperator(request);
  const removed = await request.db.delete(githubAppTable).returning({ id: githubAppTable.id });
  if (removed.length === 0)
    throw new AppError("NOT_FOUND", "No App is stored. One that is set with GITHUB_APP_ID goes when that does.");
  await announce(request, "project:updated");
}

/** Asks GitHub, which also shows whether the key works. */
export async function describeApp({ env }: BaseRequest, app: App): Promise<GitHubApp> {
  const { id, source } = app;
  try {
    const { data } = await (await openClient(env, { app })).rest.apps.getAuthenticated();
    return { id, source, name: data?.name ?? null, installUrl: `${data?.html_url}/installations/new`, problem: null };
  } catch (error) {
    return { id, source, name: null, installUrl: null, problem: refusalOf(error)?.message ?? messageOf(error) };
  }
}
