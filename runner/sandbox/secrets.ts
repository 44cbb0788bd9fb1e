import { SecretMask } from "../mask.ts";

/** Hides the project's secrets in `text`, which holds either characters or, as latin1, bytes. */
export function maskSecrets(text: string, secrets: Record<string, string>, encoding: "utf8" | "latin1" = "utf8") {
  return new SecretMask(Object.values(secrets).map((value) => Buffer.from(value).toString(encoding))).apply(text);
}
