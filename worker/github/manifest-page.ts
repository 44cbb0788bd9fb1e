/** A page that posts the App's manifest to GitHub. The web app cannot: its CSP keeps forms on this origin. */
import { html } from "hono/html";
import { z } from "zod";
import { startAppSchema } from "../../core/contracts/github.ts";
import { appManifest } from "../../core/github/app-setup.ts";
import { newId } from "../../core/tables/columns.ts";
import { validate } from "../../durable-objects/shared/body.ts";
import { githubWebUrl } from "../../durable-objects/shared/settings.ts";
import { publicOrigin } from "../auth/origin.ts";
import type { AppContext } from "../http/context.ts";

export const MANIFEST_PAGE = "/auth/github/new-app";

const querySchema = startAppSchema.extend({ public: z.stringbool(), state: z.string().regex(/^[\w.-]{1,300}$/) });

/** Needs no sign-in: it grants nothing, and `state` is checked when GitHub sends the operator back. */
export function manifestPage(c: AppContext) {
  const { organization, state, ...options } = validate(querySchema, c.req.query());
  const github = githubWebUrl(c.env);
  const action = `${github}${organization ? `/organizations/${organization}` : ""}/settings/apps/new?state=${state}`;
  const manifest = JSON.stringify(appManifest(publicOrigin(c.env, c.req.raw), options));
  const nonce = newId();
  // No `form-action`: browsers apply it to redirects too, and GitHub may send the operator to a single sign-on.
  const policy = `default-src 'none'; script-src 'nonce-${nonce}'; frame-ancestors 'none'`;
  const page = html`<!doctype html>
<html lang="en">
<meta name="color-scheme" content="light dark">
<title>Create the GitHub App</title>
<form method="post" action="${action}">
  <input type="hidden" name="manifest" value="${manifest}">
  <button>Continue to GitHub</button>
</form>
<script nonce="${nonce}">document.forms[0].submit()</script>
</html>`;
  return c.html(page, 200, { "content-security-policy": policy, "cache-control": "no-store" });
}
