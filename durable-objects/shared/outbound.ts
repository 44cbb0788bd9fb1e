/** The one way to reach an address that a user supplied. */
import { AppError } from "../../core/errors.ts";

/** Names that only a private network resolves. */
const PRIVATE_NAME = /(^|\.)(localhost|localdomain|local|internal|intranet|private|corp|home|lan|svc|arpa|onion)$/;

/** Under `cw serve` the user owns the machine, and may well mean a server on it. */
export const isHosted = (env: Env) => !env.CW_LOCAL_TOKEN;

function faultOf(env: Env, text: string): string | undefined {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol)) return "must be an http or https URL";
  if (url.username || url.password) return "must not hold a user name or password";
  if (!isHosted(env)) return undefined;
  if (url.protocol !== "https:") return "must be a public https address, and this one is not https";
  // The parser has already turned every spelling of an IP address, such as 0x7f.1, into the usual one.
  const host = url.hostname.replace(/\.+$/, "");
  if (/^\[|^[\d.]+$/.test(host)) return "must be a public https address with a host name, not an IP address";
  if (!host.includes(".") || PRIVATE_NAME.test(host)) return `must be a public https address, and ${host} is private`;
  return undefined;
}

/** Refuses, as a fault in the request's `field`, an address that this server may not call. */
export function checkOutboundUrl(env: Env, url: string, field = "url"): void {
  const fault = faultOf(env, url);
  if (fault) throw new AppError("VALIDATION_ERROR", `${field}: ${fault}`, { fieldErrors: { [field]: [fault] } });
}

/**
 * Never follows a redirect, so neither the request nor its credentials can be led elsewhere.
 * A caller that wants to follow one calls again, and so has the new address checked.
 */
export async function fetchOutbound(env: Env, url: string, init: RequestInit = {}): Promise<Response> {
  checkOutboundUrl(env, url);
  return fetch(url, { ...init, redirect: "manual" });
}
