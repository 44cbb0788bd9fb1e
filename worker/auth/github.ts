/** GitHub as the place where people sign in, and each person's own GitHub token. */

import { eq } from "drizzle-orm";
import { z } from "zod";
import { AppError, messageOf } from "../../core/errors.ts";
import { userTable } from "../../core/tables/team.ts";
import { type Server, storedOAuthClient } from "../../durable-objects/github/app.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import { githubApiUrl, githubWebUrl } from "../../durable-objects/shared/settings.ts";

const TIMEOUT_MS = 20_000;
const RENEW_BEFORE_MS = 60_000;

type OAuthClient = { clientId: string; clientSecret: string };

/** The one place that knows which GitHub client signs people in. Undefined while there is none. */
export async function signInClient({ env, db }: Server): Promise<OAuthClient | undefined> {
  const { GITHUB_CLIENT_ID: clientId, GITHUB_CLIENT_SECRET: clientSecret } = env;
  return clientId && clientSecret ? { clientId, clientSecret } : storedOAuthClient({ env, db });
}

const upstream = (message: string) => new AppError("UPSTREAM_ERROR", message);

function callGithub(url: string, init: { method?: string; body?: URLSearchParams; token?: string }) {
  const { token, ...rest } = init;
  const headers = new Headers({ accept: "application/json", "user-agent": "coxswain" });
  if (token) headers.set("authorization", `Bearer ${token}`);
  return fetch(url, { ...rest, headers, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
    (error: unknown) => {
      throw upstream(`GitHub could not be reached: ${messageOf(error)}`);
    },
  );
}

async function readReply<Schema extends z.ZodType>(response: Response, schema: Schema): Promise<z.output<Schema>> {
  const reply = schema.safeParse(await response.json().catch(() => undefined));
  if (!response.ok || !reply.success) throw upstream(`GitHub gave an unexpected answer (${response.status}).`);
  return reply.data;
}

/** GitHub reports a refusal with status 200. Only a GitHub App's tokens expire. */
const grantReply = z.union([
  z.object({
    access_token: z.string(),
    expires_in: z.coerce.number().optional(),
    refresh_token: z.string().optional(),
  }),
  z.object({ error: z.string(), error_description: z.string().optional() }),
]);

export type Grant = { accessToken: string; expiresAt?: number; refreshToken?: string };

export async function requestGrant(
  env: Env,
  { clientId, clientSecret }: OAuthClient,
  parameters: Record<string, string>,
): Promise<Grant | { refusal: string }> {
  const body = new URLSearchParams({ client_id: clientId, client_secret: clientSecret, ...parameters });
  const response = await callGithub(`${githubWebUrl(env)}/login/oauth/access_token`, { method: "POST", body });
  const reply = await readReply(response, grantReply);
  if ("error" in reply) return { refusal: reply.error_description ?? reply.error };
  const expiresAt = reply.expires_in === undefined ? undefined : Date.now() + reply.expires_in * 1000;
  return { accessToken: reply.access_token, expiresAt, refreshToken: reply.refresh_token };
}

const accountReply = z.object({ id: z.int(), login: z.string(), name: z.string().nullish(), type: z.string() });

/** The person with this login, or without one the token's own. */
export async function readGithubUser(env: Env, { token, login }: { token?: string; login?: string }) {
  const path = login === undefined ? "/user" : `/users/${encodeURIComponent(login)}`;
  const response = await callGithub(githubApiUrl(env) + path, { token });
  if (response.status === 404) return undefined;
  const account = await readReply(response, accountReply);
  return account.type === "User"
    ? { githubId: account.id, login: account.login, name: account.name ?? null }
    : undefined;
}

export async function storeGrant({ env, db }: Server, userId: string, grant: Grant): Promise<void> {
  const sealedGithubToken = await seal({ env, workspaceId: userId }, JSON.stringify(grant));
  await db.update(userTable).set({ sealedGithubToken }).where(eq(userTable.id, userId));
}

/** A member's own GitHub token, renewed if it is about to expire. Undefined if they need to sign in (again). */
export async function githubTokenOf(server: Server, userId: string): Promise<string | undefined> {
  const { env, db } = server;
  const user = await db.select().from(userTable).where(eq(userTable.id, userId)).get();
  if (!user?.sealedGithubToken) return undefined;
  const grant: Grant = JSON.parse(await unseal({ env, workspaceId: userId }, user.sealedGithubToken));
  if (grant.expiresAt === undefined || grant.expiresAt - RENEW_BEFORE_MS > Date.now()) return grant.accessToken;
  const client = await signInClient(server);
  if (!client || !grant.refreshToken) return undefined;
  const renewed = await requestGrant(env, client, { grant_type: "refresh_token", refresh_token: grant.refreshToken });
  if ("refusal" in renewed) return undefined;
  await storeGrant(server, userId, renewed);
  return renewed.accessToken;
}
