/** The account that Anthropic's usual environment variables describe. */
import { createHash } from "node:crypto";
import type { ApiClient } from "../core/api/client.ts";
import { type Account, KEY_FINGERPRINT_LENGTH } from "../core/contracts/workspace.ts";
import { messageOf } from "../core/errors.ts";
import { withoutEndSlashes } from "../core/text.ts";
import { note, warn } from "./terminal/output.ts";

const FIRST_ACCOUNT = "default";
/** Other credentials can mend these, whereas an empty balance or a rate limit may pass by itself. */
const CREDENTIAL_PROBLEMS: Account["problem"][] = ["bad_key", "refused", "bad_workspace"];

/** As in Anthropic's SDK, an API key comes before a token. */
export function environmentAccount() {
  const {
    ANTHROPIC_API_KEY: key,
    ANTHROPIC_AUTH_TOKEN: token,
    ANTHROPIC_BASE_URL,
    ANTHROPIC_WORKSPACE_ID,
  } = process.env;
  const apiKey = key || token;
  if (!apiKey) return undefined;
  const fields = {
    apiKey,
    authScheme: key ? "x-api-key" : "bearer",
    baseUrl: ANTHROPIC_BASE_URL || null,
    anthropicWorkspaceId: ANTHROPIC_WORKSPACE_ID || null,
  } as const;
  return { variable: key ? "ANTHROPIC_API_KEY" : "ANTHROPIC_AUTH_TOKEN", fields };
}

/** The environment's key becomes a local server's first account, and mends that account if it has been refused. */
export async function offerEnvironmentAccount(api: ApiClient): Promise<void> {
  const accounts = await api.all("GET /accounts");
  const found = environmentAccount();
  if (!found) return;
  const refused = accounts.find(({ name, problem }) => name === FIRST_ACCOUNT && CREDENTIAL_PROBLEMS.includes(problem));
  if (accounts.length > 0 && !refused) return warnIfEnvironmentUnused(accounts);
  const body = { name: FIRST_ACCOUNT, ...found.fields };
  try {
    await (refused ? api.call("PATCH /accounts/{id}", { id: refused.id, body }) : api.call("POST /accounts", { body }));
    const address = body.baseUrl ? ", with ANTHROPIC_BASE_URL," : "";
    note(`Stored ${found.variable}${address} as the account "${FIRST_ACCOUNT}".`);
  } catch (error) {
    warn(`${found.variable} was not stored as an account: ${messageOf(error)}`);
  }
}

/** Someone who has exported a new key expects it to be billed, so they are told when a stored one will be. */
export function warnIfEnvironmentUnused(accounts: Account[]): void {
  const found = environmentAccount();
  const [first] = accounts;
  if (!found || !first) return;
  const { apiKey, baseUrl, anthropicWorkspaceId } = found.fields;
  const fingerprint = createHash("sha256").update(apiKey).digest("hex").slice(0, KEY_FINGERPRINT_LENGTH);
  const differenceFrom = (account: Account) => {
    if (account.keyFingerprint !== fingerprint) return found.variable;
    if (baseUrl && withoutEndSlashes(baseUrl) !== withoutEndSlashes(account.baseUrl ?? "https://api.anthropic.com"))
      return "ANTHROPIC_BASE_URL";
    return anthropicWorkspaceId && anthropicWorkspaceId !== account.anthropicWorkspaceId && "ANTHROPIC_WORKSPACE_ID";
  };
  if (!accounts.every(differenceFrom)) return;
  const nearest = accounts.find(({ keyFingerprint }) => keyFingerprint === fingerprint) ?? first;
  const reference = /^\w[\w.-]*$/.test(nearest.name) ? nearest.name : nearest.id;
  warn(
    `${differenceFrom(nearest)} differs from what the account "${nearest.name}" has stored, and is not used. ` +
      `To switch to it, run \`cw account update ${reference} --from-env\` while \`cw serve\` is running.`,
  );
}
