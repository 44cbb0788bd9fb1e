/** Sign-in with GitHub: the authorisation code flow, with state and PKCE. */

import { eq, inArray } from "drizzle-orm";
import { Hono } from "hono";
import { z } from "zod";
import type { SignInProblem } from "../../core/access.ts";
import { AppError } from "../../core/errors.ts";
import { memberTable, userTable } from "../../core/tables/team.ts";
import { base64Url, sameSecret } from "../../durable-objects/shared/crypto.ts";
import { type Database, database } from "../../durable-objects/shared/database.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import { githubWebUrl } from "../../durable-objects/shared/settings.ts";
import type { AppContext, AppEnv } from "../http/context.ts";
import { limitByAddress } from "../http/rate-limit.ts";
import { invitationsFor } from "../services/invitations.ts";
import { isListed, mayJoin } from "./admission.ts";
import { readGithubUser, requestGrant, signInClient, storeGrant } from "./github.ts";
import { publicOrigin } from "./origin.ts";
import { cookieHeader, readCookie, startSession } from "./sessions.ts";
import { randomSecret } from "./tokens.ts";

const CALLBACK_PATH = "/auth/github/callback";
const PENDING_COOKIE = "sign_in";
const PENDING_SECONDS = 600;
const MAX_NEXT_CHARS = 1000;

const pendingSchema = z.object({ state: z.string().min(1), verifier: z.string(), next: z.string() });

function redirect(location: string, cookies: string[] = []): Response {
  const headers = new Headers({ location, "cache-control": "no-store", "referrer-policy": "no-referrer" });
  for (const cookie of cookies) headers.append("set-cookie", cookie);
  return new Response(null, { status: 302, headers });
}

/** Returns `wanted` if it is a page of this server, and otherwise the home page, so that no link can redirect away. */
function ownPage(c: AppContext, wanted: string): string {
  const origin = publicOrigin(c.env, c.req.raw);
  const url = URL.parse(wanted, origin);
  return url?.origin === origin && url.href.startsWith(origin) && url.href.length <= MAX_NEXT_CHARS
    ? url.href
    : `${origin}/`;
}

const forgetPending = () => cookieHeader(PENDING_COOKIE, "", 0);

/** Passes only a code, which the page turns into words, so that a crafted link cannot put its own text on the page. */
function redirectWithProblem(c: AppContext, problem: SignInProblem, next = "/"): Response {
  const url = new URL(ownPage(c, next));
  url.searchParams.set("signInProblem", problem);
  return redirect(url.href, [forgetPending()]);
}

async function begin(c: AppContext): Promise<Response> {
  const { env } = c;
  const [origin, here] = [publicOrigin(env, c.req.raw), new URL(c.req.url)];
  // The cookie has to be set on the host that GitHub will come back to.
  if (isHosted(env) && here.origin !== origin) return redirect(origin + here.pathname + here.search);
  const client = await signInClient({ env, db: database(env) });
  if (!client) return redirectWithProblem(c, "not_set_up");
  const pending = { state: randomSecret(), verifier: randomSecret(), next: ownPage(c, c.req.query("next") ?? "/") };
  const query = new URLSearchParams({
    client_id: client.clientId,
    redirect_uri: origin + CALLBACK_PATH,
    state: pending.state,
    code_challenge: base64Url(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(pending.verifier))),
    code_challenge_method: "S256",
  });
  const cookie = cookieHeader(PENDING_COOKIE, new URLSearchParams(pending).toString(), PENDING_SECONDS);
  return redirect(`${githubWebUrl(env)}/login/oauth/authorize?${query}`, [cookie]);
}

async function isInvitedOrMember(db: Database, githubId: number): Promise<boolean> {
  const theirUser = db.select({ id: userTable.id }).from(userTable).where(eq(userTable.githubId, githubId));
  const memberships = await db.$count(memberTable, inArray(memberTable.userId, theirUser));
  return memberships > 0 || (await invitationsFor(db, githubId)).length > 0;
}

async function finish(c: AppContext, code: string, { verifier, next }: z.output<typeof pendingSchema>) {
  const { env } = c;
  const db = database(env);
  const client = await signInClient({ env, db });
  if (!client) return redirectWithProblem(c, "not_set_up", next);
  const redirectUri = publicOrigin(env, c.req.raw) + CALLBACK_PATH;
  const grant = await requestGrant(env, client, { code, code_verifier: verifier, redirect_uri: redirectUri });
  if ("refusal" in grant) throw new AppError("UPSTREAM_ERROR", `GitHub refused the sign-in: ${grant.refusal}`);
  const person = await readGithubUser(env, { token: grant.accessToken });
  const admitted =
    person && (isListed(env, person) || (mayJoin(env, person) && (await isInvitedOrMember(db, person.githubId))));
  if (!admitted) return redirectWithProblem(c, "closed", next);
  const user = await db
    .insert(userTable)
    .values(person)
    .onConflictDoUpdate({ target: userTable.githubId, set: person })
    .returning()
    .get();
  await storeGrant({ env, db }, user.id, grant);
  c.var.log.info("Signed in", { userId: user.id, login: user.login });
  return redirect(ownPage(c, next), [forgetPending(), await startSession(db, user.id)]);
}

async function callback(c: AppContext): Promise<Response> {
  const { state = "", code } = c.req.query();
  const stored = new URLSearchParams(readCookie(c.req.raw, PENDING_COOKIE));
  const pending = pendingSchema.safeParse(Object.fromEntries(stored)).data;
  if (!pending || !sameSecret(state, pending.state)) return redirectWithProblem(c, "stale");
  if (!code) return redirectWithProblem(c, "denied", pending.next);
  return finish(c, code, pending).catch((error: unknown) => {
    if (!(error instanceof AppError && error.code === "UPSTREAM_ERROR")) throw error;
    c.var.log.warn("A sign-in failed", { cause: error.message });
    return redirectWithProblem(c, "github", pending.next);
  });
}

const limited = (handle: (c: AppContext) => Promise<Response>) => (c: AppContext) => {
  limitByAddress(c.env, c.req.raw);
  return handle(c);
};

export const signInRoutes = new Hono<AppEnv>()
  .get("/auth/github", limited(begin))
  .get(CALLBACK_PATH, limited(callback));
