import type { SecretMask } from "../../mask.ts";

/** Fields that are never masked: masking a short secret that appears in one by chance would break the message. */
const STRUCTURAL = /^(type|subtype|role|id|uuid|data|signature|media_type|timestamp)$|_id$|Id$|Uuid$/;

/** A copy of a JSON value with the secrets in its text masked. */
export function maskStrings<Value>(value: Value, mask: SecretMask): Value {
  const replace = (key: string, part: unknown) =>
    typeof part === "string" && !STRUCTURAL.test(key) ? mask.applyToOutput(part) : part;
  return JSON.parse(JSON.stringify(value, replace));
}
