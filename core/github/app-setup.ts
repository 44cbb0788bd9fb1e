/** The manifest from which GitHub creates the App, and the conversion of the App's private key for WebCrypto. */
import { invalid } from "../errors.ts";
import { usedEvents } from "./deliveries.ts";

/** A permission that is added later must be approved for each installation, so the App asks for all of them at once. */
const permissions = {
  actions: "read",
  checks: "write",
  contents: "write",
  issues: "write",
  metadata: "read",
  pull_requests: "write",
  statuses: "read",
  workflows: "write",
};

export const webhookUrl = (origin: string) => `${origin}/api/v1/github/webhook`;

/** GitHub refuses a manifest whose webhook it could never reach. */
export const takesWebhooks = (origin: string) => !/^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(origin).hostname);

export function appManifest(origin: string, options: { name: string; public: boolean }) {
  const settingsPage = `${origin}/settings/github`;
  return {
    ...options,
    url: origin,
    description: "Plans an issue, builds it with a crew of coding agents, and keeps the pull request green.",
    redirect_url: settingsPage,
    setup_url: settingsPage,
    setup_on_update: true,
    callback_urls: [`${origin}/auth/github/callback`],
    default_permissions: permissions,
    ...(takesWebhooks(origin) && { hook_attributes: { url: webhookUrl(origin) }, default_events: usedEvents }),
  };
}

/** Version 0, then the algorithm: rsaEncryption with no parameters. */
const PKCS8_HEADER = "\x02\x01\x00\x30\x0d\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\x00";

/** A DER element with a two-byte length, which suits any RSA key: all are between 256 and 65,535 bytes long. */
const derElement = (tag: number, content: string) =>
  String.fromCharCode(tag, 0x82, content.length >> 8, content.length & 0xff) + content;

/** Converts GitHub's PKCS#1 key for WebCrypto. An environment variable may have made its line breaks `\n` or spaces. */
export function toPkcs8(pem: string): string {
  const [, isPkcs1, body] = /-----BEGIN (RSA )?PRIVATE KEY-----([\w+/=\\\s]+)-----END/.exec(pem) ?? [];
  const base64 = body?.replace(/\\[rn]|\s/g, "") ?? "";
  if (!/^(?:[A-Za-z0-9+/]{4}){64,}(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/.test(base64))
    throw invalid("The GitHub App's private key is not a PEM file as GitHub gives it out.");
  const key = isPkcs1 ? btoa(derElement(0x30, PKCS8_HEADER + derElement(0x04, atob(base64)))) : base64;
  return `-----BEGIN PRIVATE KEY-----\n${key}\n-----END PRIVATE KEY-----`;
}
