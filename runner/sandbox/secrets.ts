/** Replaces every project secret in `text`, which holds either characters or, as latin1, bytes. */
export function maskSecrets(text: string, secrets: Record<string, string>, encoding: "utf8" | "latin1" = "utf8") {
  return Object.values(secrets)
    .filter((value) => value !== "")
    .sort((a, b) => b.length - a.length)
    .reduce((masked, value) => masked.replaceAll(Buffer.from(value).toString(encoding), "***"), text);
}
