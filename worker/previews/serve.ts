/** Everything that is asked of a preview's host is answered here, and never by the API or the web app. */

import type { MiddlewareHandler } from "hono";
import { PREVIEW_LIFETIME_MS } from "../../core/contracts/previews.ts";
import { noticePage } from "../../durable-objects/preview/notice-page.ts";
import { previewFor, VISIT_HEADER } from "../../durable-objects/preview/visitors.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";
import { cookieHeader, readCookie } from "../auth/sessions.ts";
import type { AppEnv } from "../http/context.ts";
import { ENTRANCE_PATH, issuePass, readPass } from "./grants.ts";
import { headersForApp, headersFromApp, isFromElsewhere } from "./headers.ts";
import { previewIdOf } from "./hosts.ts";
import { previewObject } from "./tunnel.ts";

const COOKIE = "preview";
const HOW_TO_OPEN = "Open it from the Review tab, or with `cw preview open`.";

export const servePreviews: MiddlewareHandler<AppEnv> = async ({ env, req }, next) => {
  const url = new URL(req.url);
  const previewId = previewIdOf(env, url);
  if (previewId === undefined) return next();
  try {
    return await (url.pathname === ENTRANCE_PATH ? enter(env, previewId, url) : forward(env, previewId, req.raw));
  } catch (error) {
    loggerFor(env, { previewId }).warn("A preview's request failed", { error });
    return noticePage(502, "The preview could not be reached. Try again in a moment.");
  }
};

async function enter(env: Env, previewId: string, url: URL): Promise<Response> {
  const visitor = await readPass(env, "grant", previewId, url.searchParams.get("grant") ?? "");
  if (!visitor) return noticePage(401, `This link has expired, or is not for this preview. ${HOW_TO_OPEN}`);
  const { pass } = await issuePass(env, "cookie", previewId, visitor);
  return new Response(null, {
    status: 303,
    headers: {
      location: "/",
      "set-cookie": cookieHeader(COOKIE, pass, PREVIEW_LIFETIME_MS / 1000),
      "cache-control": "no-store",
      "referrer-policy": "no-referrer",
    },
  });
}

async function forward(env: Env, previewId: string, request: Request): Promise<Response> {
  const visitor = await readPass(env, "cookie", previewId, readCookie(request, COOKIE) ?? "");
  const preview = visitor && (await previewFor(env, previewId, visitor));
  if (!preview) return noticePage(401, `You have no access to a preview here. ${HOW_TO_OPEN}`);
  if (isFromElsewhere(request)) return noticePage(403, "A preview can be used only from its own pages.");
  if (preview.status !== "running")
    return noticePage(410, `This preview has ${preview.status}. The Review tab says why, and starts another.`);
  const object = previewObject(env, { ...visitor, ...preview, runId: previewId });
  const headers = headersForApp(request);
  headers.set(VISIT_HEADER, JSON.stringify(visitor));
  const reply = await object.fetch(new Request(request, { headers, redirect: "manual" }));
  const { status, webSocket, body } = reply;
  return new Response(body, { status, webSocket, headers: headersFromApp(reply.headers) });
}
