/** Tells apart the ways in which an account can fail, and sets such an account aside. */
import { and, eq } from "drizzle-orm";
import type { ModelHold } from "../../core/contracts/initiative.ts";
import { isoTime } from "../../core/tables/columns.ts";
import { type AccountRow, accountTable } from "../../core/tables/workspace.ts";
import { head } from "../../core/text.ts";
import { DAY_MS } from "../../core/time.ts";
import { parseJson } from "../../durable-objects/shared/body.ts";
import { announce } from "../../durable-objects/shared/objects.ts";
import type { RunRequest } from "../run/request.ts";
import { readApiError } from "./model-api.ts";

const DEFAULT_REST_MS = 60_000;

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
/** The header is missing or malformed, or it names a workspace that the key cannot reach. */
const WORKSPACE_WORDS = /anthropic-workspace-id|Workspace `[\w-]+` not found/;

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
  const apiError = readApiError(errorText);
  const { message = "", code = "" } = apiError ?? {};
  const wrapped = (status === 400 || status === 429) && WRAPPED_NO_CREDIT.exec(errorText)?.[0];
  const outOfMoney =
    status === 402 ||
    SPEND_LIMIT_CODES.includes(code) ||
    (status === 400 && NO_CREDIT_MESSAGE.test(message)) ||
    (wrapped && !asked().includes(wrapped));
  if (outOfMoney) return { status: "exhausted", problem: "no_credit", exhaustedUntil: null };
  if (REFUSED_ACCOUNT_CODES.includes(code) || DISABLED_MESSAGE.test(message))
    return { status: "invalid", problem: "refused", exhaustedUntil: null, apiWords: head(message || code, 300) };
  const aboutWorkspace = (status === 400 || status === 404) && WORKSPACE_WORDS.exec(errorText)?.[0];
  // An error that repeats a run's words has the form "field: fault". So has a proxy's wrapping of the API's own.
  if (aboutWorkspace && ((apiError && !message.includes(": ")) || !asked().includes(aboutWorkspace)))
    return { status: "invalid", problem: "bad_workspace", exhaustedUntil: null };
  const retryAfter = headers.get("retry-after") ?? "";
  // A 429 that neither comes from the API nor says when to come back is an outage.
  if (status !== 429 || !(apiError || retryAfter)) return undefined;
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

export function describeProblem({ name, problem, exhaustedUntil, apiWords, anthropicWorkspaceId }: Account): string {
  if (problem === "bad_workspace") {
    const fault = anthropicWorkspaceId
      ? `cannot use the Anthropic workspace ${anthropicWorkspaceId}`
      : "spans several Anthropic workspaces, so the API needs the id of one (anthropic-workspace-id)";
    return `The key of "${name}" ${fault}. Set the id under Settings, Accounts, or with \`cw account update --anthropic-workspace\`.`;
  }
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
