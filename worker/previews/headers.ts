/** What may pass between a browser and a preview's app. */
import { TOKEN_PREFIX } from "../../core/access.ts";
import { SOCKET_TOKEN_PREFIX } from "../../core/api/client.ts";
import { cookieName } from "../auth/sessions.ts";
import { socketProtocols } from "../http/auth.ts";

/** These tell the app about the visitor or the platform, and Cloudflare Access's are credentials. */
const NOT_FOR_THE_APP = /^(cf-|mf-|x-forwarded-|x-real-ip$|forwarded$|true-client-ip$)/;
/** These reach beyond the preview's own origin, or speak to the platform. */
const NOT_FROM_THE_APP = /^(cf-|mf-|x-mf-|(clear-site-data|strict-transport-security|alt-svc|nel|set-cookie)$)/;

function isOurCookie(cookie: string): boolean {
  // A cookie without a name is sent back as its bare value.
  const text = cookie.replace(/^[\s=]+/, "").toLowerCase();
  return text.startsWith(cookieName("").toLowerCase()) || text.startsWith("cf_authorization=");
}

export function headersForApp(request: Request): Headers {
  const headers = new Headers([...request.headers].filter(([name]) => !NOT_FOR_THE_APP.test(name)));
  const replace = (name: string, value: string) => (value ? headers.set(name, value) : headers.delete(name));
  const cookies = (headers.get("cookie") ?? "").split(/;\s*/);
  replace("cookie", cookies.filter((cookie) => !isOurCookie(cookie)).join("; "));
  const protocols = socketProtocols(request).filter((protocol) => !protocol.startsWith(SOCKET_TOKEN_PREFIX));
  replace("sec-websocket-protocol", protocols.join(", "));
  const credential = headers.get("authorization")?.split(/ +/).at(-1);
  if (credential?.startsWith(TOKEN_PREFIX)) headers.delete("authorization");
  // The platform compresses for the browser.
  headers.set("accept-encoding", "identity");
  return headers;
}

export function headersFromApp(given: Headers): Headers {
  const headers = new Headers([...given].filter(([name]) => !NOT_FROM_THE_APP.test(name)));
  for (const cookie of given.getSetCookie())
    if (!isOurCookie(cookie)) headers.append("set-cookie", cookie.replace(/;\s*domain\s*=[^;]*/gi, ""));
  // Rules out `document.domain`, by which sibling previews could share an origin.
  headers.set("origin-agent-cluster", "?1");
  return headers;
}

/** Sibling previews are the same site, so SameSite alone would let one use another with the visitor's cookie. */
export function isFromElsewhere({ headers, method, url }: Request): boolean {
  const site = headers.get("sec-fetch-site");
  if (site === null) return ![null, new URL(url).origin].includes(headers.get("origin"));
  const isLink = method === "GET" && headers.get("sec-fetch-dest") === "document";
  return site !== "same-origin" && site !== "none" && !isLink;
}
