/** Calls the model API with an account's key, and tells the ways in which an account can fail apart. */
import { and, eq } from "drizzle-orm";
import { z } from "zod";
import type { ModelHold } from "../../core/contracts/initiative.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { type AccountRow, accountTable } from "../../core/tables/workspace.ts";
import { head, withoutEndSlashes } from "../../core/text.ts";
import { DAY_MS } from "../../core/time.ts";
import { parseJson, readBytes } from "../../durable-objects/shared/body.ts";
import { unseal } from "../../durable-objects/shared/crypto.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import { fetchOutbound } from "../../durable-objects/shared/outbound.ts";
import type { RunRequest } from "../run/request.ts";

const DEFAULT_BASE_URL = "https://api.anthropic.com";
const DEFAULT_REST_MS = 60_000;
const PASSED_HEADERS = ["anthropic-version", "anthropic-beta", "accept"];
/** The most that is read of an error or a token count, since a base URL may be any server and memory is shared. */
export const MAX_SHORT_REPLY_BYTES = 100_000;

const SPEND_LIMIT_CODES = ["enforced_spend_limit_reached", "contract_spend_limit_reached"];
/**
 * Out-of-credit errors have no code, so they are known by their words. An agent could get the same words into a
 * validation error, to disable the account. Those have the form "field: fault", so text with a colon is not matched.
 */
const NO_CREDIT_MESSAGE = /^(?!.*: )(Your credit balance is too low|You have reached your specified .*usage limits)/s;
/** A proxy may put the API's error anywhere in its own. */
const WRAPPED_NO_CREDIT = /Your credit balance is too low|You have reached your specified|_spend_limit_reached/;
/** These errors are about the account itself, so no request can cause or avoid them. */
const REFUSED_ACCOUNT_CODES = [
  "claude_code_key_creator_not_member",
  "cmek_key_disabled",
  "cmek_key_network_blocked",
  "inference_geo_required",
  "linked_billing_required",
  "organization_on_hold",
  "organization_type_not_supported",
];
const DISABLED_MESSAGE = /^This organization has been disabled\.?$/;

const errorSchema = z.object({
  error: z.object({
    message: z.string().catch(""),
    details: z.object({ error_code: z.string() }).optional().catch(undefined),
  }),
});

export async function callApi(run: RunRequest, account: AccountRow, path: string, body: Uint8Array, beta?: string) {
  const key = await unseal(run, account.sealedKey);
  const headers = new Headers([...run.request.headers].filter(([name]) => PASSED_HEADERS.includes(name)));
  if (beta) headers.set("anthropic-beta", [headers.get("anthropic-beta"), beta].filter(Boolean).join(","));
  headers.set("content-type", "application/json");
  headers.set("x-api-key", key);
  const url = withoutEndSlashes(account.baseUrl ?? DEFAULT_BASE_URL) + path + new URL(run.request.url).search;
  const response = await fetchOutbound(run.env, url, { method: "POST", headers, body, signal: run.request.signal });
  if (response.ok) return { response, errorText: "" };
  const errorText = await readBytes(response, MAX_SHORT_REPLY_BYTES).then(
    (bytes) => new TextDecoder().decode(bytes),
    () => "The model API's error was too long to read, or broke off.",
  );
  // A proxy may repeat the key in its error, which the agent would then read.
  return { response, errorText: errorText.replaceAll(key, "[key]") };
}

export function readApiError(errorText: string): { message: string; code: string } {
  try {
    const { message, details } = errorSchema.parse(JSON.parse(errorText)).error;
    return { message, code: details?.error_code ?? "" };
  } catch {
    return { message: "", code: "" };
  }
}

/** `apiWords` is the API's own error message. It is shown in the inbox and is not stored with the account. */
type Account = AccountRow & { apiWords?: string };
type AccountState = Pick<Account, "status" | "problem" | "exhaustedUntil" | "apiWords">;

/** All the text of a run's request. An error that only echoes this text must not be blamed on the account. */
export const wordsOf = ({ url, headers }: Request, body: Uint8Array) =>
  JSON.stringify([[...new URL(url).searchParams], [...headers], parseJson(body)]);

/** What a failed call says about its account. An overload or a bad request says nothing. */
export function diagnoseAccount(
  { status, headers }: Response,
  errorText: string,
  asked: () => string,
): AccountState | undefined {
  if (status === 401) return { status: "invalid", problem: "bad_key", exhaustedUntil: null };
  const { message, code } = readApiError(errorText);
  const wrapped = (status === 400 || status === 429) && WRAPPED_NO_CREDIT.exec(errorText)?.[0];
  const outOfMoney =
    status === 402 ||
    SPEND_LIMIT_CODES.includes(code) ||
    (status === 400 && NO_CREDIT_MESSAGE.test(message)) ||
    (wrapped && !asked().includes(wrapped));
  if (outOfMoney) return { status: "exhausted", problem: "no_credit", exhaustedUntil: null };
  if (REFUSED_ACCOUNT_CODES.includes(code) || DISABLED_MESSAGE.test(message))
    return { status: "invalid", problem: "refused", exhaustedUntil: null, apiWords: head(message || code, 300) };
  if (status !== 429) return undefined;
  const retryAfter = headers.get("retry-after") ?? "";
  const askedMs =
    retryAfter === ""
      ? Number.NaN
      : Number.isNaN(Number(retryAfter))
        ? Date.parse(retryAfter) - Date.now()
        : Number(retryAfter) * 1000;
  const restMs = Number.isNaN(askedMs) ? DEFAULT_REST_MS : Math.min(Math.max(askedMs, 1000), 31 * DAY_MS);
  return { status: "exhausted", problem: "rate_limited", exhaustedUntil: isoTime(Date.now() + restMs) };
}

/** Leaves the account alone if its key was replaced while the call was out. */
export async function setAside(run: RunRequest, account: AccountRow, state: AccountState): Promise<void> {
  const { status, problem, exhaustedUntil } = state;
  await run.db
    .update(accountTable)
    .set({ status, problem, exhaustedUntil })
    .where(and(eq(accountTable.id, account.id), eq(accountTable.sealedKey, account.sealedKey)));
  Object.assign(account, state);
  await announce(run, "account:updated");
}

export function describeProblem({ name, problem, exhaustedUntil, apiWords }: Account): string {
  if (problem === "refused") return `The API refuses the account "${name}"${apiWords ? `: ${apiWords}` : "."}`;
  if (problem === "bad_key") return `The API rejected the key of "${name}".`;
  if (problem === "no_credit") return `"${name}" is out of credit or at its spend limit.`;
  return `"${name}" is rate-limited until ${exhaustedUntil}.`;
}

/** For when none of the accounts can be used. */
export function holdFor(accounts: readonly AccountRow[]): ModelHold {
  const problems = accounts.map(describeProblem).join(" ") || "The workspace has no account.";
  const [until] = accounts.flatMap((account) => account.exhaustedUntil ?? []).sort();
  if (until) return { reason: "rate_limited", message: `${problems} Work resumes then.`, until };
  return {
    reason: "no_account",
    message: `${problems} The agents' work is saved. Add an account, or mend one and retry.`,
    until: null,
  };
}
