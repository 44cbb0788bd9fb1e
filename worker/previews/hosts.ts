/** Each preview has an origin of its own: its id, under the preview domain. */
import { invalid } from "../../core/errors.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import { LOOPBACK_NAMES, publicOrigin } from "../auth/origin.ts";

const configuredDomain = (env: Env) => env.CW_PREVIEW_DOMAIN?.trim().toLowerCase().replace(/^\*\./, "");

/** The preview id in a URL's host name, whether or not there is such a preview. Undefined for any other host. */
export function previewIdOf(env: Env, url: URL): string | undefined {
  const domain = configuredDomain(env) || (isHosted(env) ? undefined : "localhost");
  const host = url.hostname.replace(/\.$/, "");
  if (!domain || !host.endsWith(`.${domain}`) || host === URL.parse(env.CW_PUBLIC_URL ?? "")?.hostname)
    return undefined;
  return host.slice(0, -domain.length - 1);
}

/** The address that previews' names go in front of. Throws if this server has none for the caller. */
export function previewBase(env: Env, request: Request): URL {
  const domain = configuredDomain(env);
  if (!domain) {
    const { hostname, port } = new URL(request.url);
    if (!isHosted(env) && LOOPBACK_NAMES.includes(hostname)) return new URL(`http://localhost:${port}`);
    throw invalid("This server has no domain for previews. Its operator can set one in CW_PREVIEW_DOMAIN.");
  }
  if (!/^[a-z\d-]+(\.[a-z\d-]+)*$/.test(domain))
    throw invalid(`CW_PREVIEW_DOMAIN must be a bare domain name, such as previews.example, and is "${domain}".`);
  const base = new URL(publicOrigin(env, request));
  if (`.${base.hostname}`.endsWith(`.${domain}`))
    throw invalid(`CW_PREVIEW_DOMAIN must be apart from this server's own name, and ${base.hostname} is within it.`);
  return new URL(`${base.protocol}//${domain}:${base.port}`);
}
