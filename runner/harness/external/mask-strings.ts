import type { SecretMask } from "../../mask.ts";

/** A secret that happened to be part of one of these would, masked, break the structure around it. */
const STRUCTURAL = /^(type|subtype|role|id|uuid|data|signature|media_type|timestamp)$|_id$|Id$|Uuid$/;

/** A copy of a JSON value with the secrets in its text masked. */
export function maskStrings<Value>(value: Value, mask: SecretMask): Value {
  const replace = (key: string, part: unknown) =>
    typeof part === "string" && !STRUCTURAL.test(key) ? mask.applyToOutput(part) : part;
  return JSON.parse(JSON.stringify(value, replace));
}
