import { decodeBase64Url, encodeBase64Url } from "hono/utils/encode";
import { AppError } from "../../core/errors.ts";
import type { Env } from "../env.ts";

const MIN_MASTER_KEY_CHARS = 32;
const encoder = new TextEncoder();

export const base64Url = (bytes: ArrayBuffer | Uint8Array) =>
  encodeBase64Url(new Uint8Array(bytes).slice().buffer).replace(/=+$/, "");

export async function sha256(data: string | Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", typeof data === "string" ? encoder.encode(data) : data);
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const purposes = {
  sealing: { algorithm: { name: "AES-GCM", length: 256 }, usages: ["encrypt", "decrypt"] },
  signing: { algorithm: { name: "HMAC", hash: "SHA-256", length: 256 }, usages: ["sign"] },
};
const derivedKeys = new Map<string, CryptoKey>();

async function keyFor({ CW_MASTER_KEY: master }: Env, purpose: keyof typeof purposes): Promise<CryptoKey> {
  if (!master || master.length < MIN_MASTER_KEY_CHARS) {
    throw new AppError(
      "UNAVAILABLE",
      `The server needs CW_MASTER_KEY, of at least ${MIN_MASTER_KEY_CHARS} characters.`,
    );
  }
  const known = derivedKeys.get(purpose + master);
  if (known) return known;
  const material = await crypto.subtle.importKey("raw", encoder.encode(master), "HKDF", false, ["deriveKey"]);
  const derivation = {
    name: "HKDF",
    hash: "SHA-256",
    salt: new Uint8Array(),
    info: encoder.encode(`coxswain ${purpose}`),
  };
  const { algorithm, usages } = purposes[purpose];
  const key = await crypto.subtle.deriveKey(derivation, material, algorithm, false, usages);
  derivedKeys.set(purpose + master, key);
  return key;
}

type Tenant = { env: Env; workspaceId: string };

/** Encrypts for one workspace: the result does not open under another. The format is `v1.<nonce>.<ciphertext>`. */
export async function seal({ env, workspaceId }: Tenant, plaintext: string): Promise<string> {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const parameters = { name: "AES-GCM", iv, additionalData: encoder.encode(workspaceId) };
  const ciphertext = await crypto.subtle.encrypt(parameters, await keyFor(env, "sealing"), encoder.encode(plaintext));
  return `v1.${base64Url(iv)}.${base64Url(ciphertext)}`;
}

export async function unseal({ env, workspaceId }: Tenant, sealed: string): Promise<string> {
  const [, iv = "", ciphertext = ""] = sealed.split(".");
  const parameters = { name: "AES-GCM", iv: decodeBase64Url(iv), additionalData: encoder.encode(workspaceId) };
  const plaintext = await crypto.subtle
    .decrypt(parameters, await keyFor(env, "sealing"), decodeBase64Url(ciphertext))
    .catch(() => {
      throw new AppError(
        "UNAVAILABLE",
        "A stored key does not open with this server's CW_MASTER_KEY. Restore that, or enter the key again.",
      );
    });
  return new TextDecoder().decode(plaintext);
}

export async function sign(env: Env, text: string): Promise<string> {
  return base64Url(await crypto.subtle.sign("HMAC", await keyFor(env, "signing"), encoder.encode(text)));
}

export function sameSecret(a: string, b: string): boolean {
  const [first, second] = [encoder.encode(a), encoder.encode(b)];
  return first.length === second.length && crypto.subtle.timingSafeEqual(first, second);
}
