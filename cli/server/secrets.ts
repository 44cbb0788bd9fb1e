/** A data folder's `secrets.json`, and replacing the key and the token in it. */
import { createHash, randomBytes } from "node:crypto";
import { masterKeyName, RESEAL_PATH, type ResealProgress } from "../../core/master-keys.ts";
import { CliError } from "../errors.ts";

export type Secrets = {
  masterKey: string;
  /** The owner's token. */
  token: string;
  /** The master key's number, as in `core/master-keys.ts`. It is 1 until the first rotation. */
  keyNumber?: string;
  /** Present from the start of a rotation until every stored value is under the new key. */
  oldMasterKey?: string;
  /** Present after a rotation, which must not change the bucket's name. */
  bucketSuffix?: string;
};

const random = () => randomBytes(32).toString("base64url");
const numberOf = (secrets: Secrets) => Number(secrets.keyNumber ?? 1);

export const newSecrets = (): Secrets => ({ masterKey: random(), token: `cw_${random()}` });

/** Miniflare serves any bucket, without a token, to whoever knows its name, so the name has a secret part. */
export const bucketSuffixOf = ({ bucketSuffix, masterKey }: Secrets) =>
  bucketSuffix ?? createHash("sha256").update(`bucket ${masterKey}`).digest("hex").slice(0, 32);

export const rotated = (old: Secrets): Secrets => ({
  ...newSecrets(),
  keyNumber: String(numberOf(old) + 1),
  oldMasterKey: old.masterKey,
  bucketSuffix: bucketSuffixOf(old),
});

/** The Worker's settings for these secrets. */
export function settingsFor(secrets: Secrets): Record<string, string> {
  const { masterKey, oldMasterKey, token } = secrets;
  const number = numberOf(secrets);
  return {
    [masterKeyName(number)]: masterKey,
    CW_KEY_IN_USE: String(number),
    CW_LOCAL_TOKEN: token,
    ...(oldMasterKey && { [masterKeyName(number - 1)]: oldMasterKey, CW_ROTATION_TOKEN: token }),
  };
}

/** Has a Worker that holds both keys encrypt every stored value with the new one. Returns how many no key opened. */
export async function resealAll(url: string, secrets: Secrets): Promise<number> {
  const headers = { authorization: `Bearer ${secrets.token}` };
  const body = JSON.stringify({ key: numberOf(secrets) });
  for (;;) {
    const response = await fetch(url + RESEAL_PATH, { method: "POST", headers, body });
    if (!response.ok)
      throw new CliError(`The key could not be replaced, and the next start will try again: ${await response.text()}`);
    const { resealed, unreadable } = (await response.json()) as ResealProgress;
    if (resealed === 0) return unreadable;
  }
}
