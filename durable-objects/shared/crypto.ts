import { decodeBase64Url, encodeBase64Url } from "hono/utils/encode";
import { AppError } from "../../core/errors.ts";
import { masterKeyName, masterKeyNumbers } from "../../core/master-keys.ts";

const MIN_MASTER_KEY_CHARS = 32;
const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const base64Url = (bytes: ArrayBuffer | Uint8Array) =>
  encodeBase64Url(new Uint8Array(bytes).slice().buffer).replace(/=+$/, "");

export async function sha256(data: string | Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", typeof data === "string" ? encoder.encode(data) : data);
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export const keyInUse = (env: Env) => Number(env.CW_KEY_IN_USE || 1);
export const keysPresent = (env: Env) => masterKeyNumbers(Object.keys(env));

const purposes = {
  sealing: { algorithm: { name: "AES-GCM", length: 256 }, usages: ["encrypt", "decrypt"] },
  signing: { algorithm: { name: "HMAC", hash: "SHA-256", length: 256 }, usages: ["sign"] },
};
const derivedKeys = new Map<string, CryptoKey>();

async function keyFor(env: Env, purpose: keyof typeof purposes, number: number): Promise<CryptoKey> {
  const name = masterKeyName(number);
  const master: unknown = Reflect.get(env, name);
  if (typeof master !== "string" || master.length < MIN_MASTER_KEY_CHARS)
    throw new AppError("UNAVAILABLE", `The server needs ${name}, of at least ${MIN_MASTER_KEY_CHARS} characters.`);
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

/**
 * Encrypts for one workspace: the result does not open under another. Store it in a D1 column named `sealed…`,
 * where rotation will find it. The format is `v1.<nonce>.<ciphertext>.<key number>.<workspace>`.
 */
export async function seal({ env, workspaceId }: Tenant, plaintext: string): Promise<string> {
  const number = keyInUse(env);
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const parameters = { name: "AES-GCM", iv, additionalData: encoder.encode(workspaceId) };
  const key = await keyFor(env, "sealing", number);
  const ciphertext = await crypto.subtle.encrypt(parameters, key, encoder.encode(plaintext));
  return ["v1", base64Url(iv), base64Url(ciphertext), number, base64Url(parameters.additionalData)].join(".");
}

/** Decrypts for the caller's workspace, not the one named in the value, so another workspace's value cannot open. */
export async function unseal({ env, workspaceId }: Tenant, sealed: string): Promise<string> {
  const [, iv = "", ciphertext = "", number = "1"] = sealed.split(".");
  const parameters = { name: "AES-GCM", iv: decodeBase64Url(iv), additionalData: encoder.encode(workspaceId) };
  const plaintext = await crypto.subtle
    .decrypt(parameters, await keyFor(env, "sealing", Number(number)), decodeBase64Url(ciphertext))
    .catch(() => {
      throw new AppError(
        "UNAVAILABLE",
        `A stored key does not open with this server's ${masterKeyName(Number(number))}. Restore that, or enter the key again.`,
      );
    });
  return decoder.decode(plaintext);
}

/** Encrypts a sealed value again, with the master key that is now in use. */
export async function reseal(env: Env, sealed: string): Promise<string> {
  const tenant = { env, workspaceId: decoder.decode(decodeBase64Url(sealed.split(".")[4] ?? "")) };
  return seal(tenant, await unseal(tenant, sealed));
}

/** Text that is in every value sealed under the key in use, and in no other. */
export const sealMark = (env: Env) => `.${keyInUse(env)}.`;

export async function sign(env: Env, text: string, number = keyInUse(env)): Promise<string> {
  return base64Url(await crypto.subtle.sign("HMAC", await keyFor(env, "signing", number), encoder.encode(text)));
}

/** Accepts a signature by any master key that is present, so that a rotation does not end runs that are under way. */
export async function isSigned(env: Env, text: string, signature: string): Promise<boolean> {
  for (const number of new Set([keyInUse(env), ...keysPresent(env)])) {
    if (sameSecret(signature, await sign(env, text, number))) return true;
  }
  return false;
}

export function sameSecret(a: string, b: string): boolean {
  const [first, second] = [encoder.encode(a), encoder.encode(b)];
  return first.length === second.length && crypto.subtle.timingSafeEqual(first, second);
}
