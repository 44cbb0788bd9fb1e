/** Sends a request to the model API with an account's credentials, and reads its errors. */
import { z } from "zod";
import { AppError } from "../../core/errors.ts";
import type { AccountRow } from "../../core/tables/workspace.ts";
import { head, withoutEndSlashes } from "../../core/text.ts";
import { readBytes } from "../../durable-objects/shared/body.ts";
import { unseal } from "../../durable-objects/shared/crypto.ts";
import { fetchOutbound } from "../../durable-objects/shared/outbound.ts";
import type { RunRequest } from "../run/request.ts";

const DEFAULT_BASE_URL = "https://api.anthropic.com";
const PASSED_HEADERS = ["anthropic-version", "anthropic-beta", "accept"];
/** The most that is read of an error or a token count, since a base URL may be any server and memory is shared. */
export const MAX_SHORT_REPLY_BYTES = 100_000;
const TOO_LONG_ERROR = JSON.stringify({
  type: "error",
  error: { type: "api_error", message: "The model API's error was too long to read." },
});

const errorSchema = z.object({
  error: z.object({
    message: z.string().catch(""),
    details: z.object({ error_code: z.string() }).optional().catch(undefined),
  }),
});

export type ApiRequest = { path: string; body: Uint8Array; signal: AbortSignal; beta?: string };

export async function callApi(run: RunRequest, account: AccountRow, { path, body, signal, beta }: ApiRequest) {
  const key = await unseal(run, account.sealedKey);
  const headers = new Headers([...run.request.headers].filter(([name]) => PASSED_HEADERS.includes(name)));
  if (beta) headers.set("anthropic-beta", [headers.get("anthropic-beta"), beta].filter(Boolean).join(","));
  headers.set("content-type", "application/json");
  if (account.authScheme === "bearer") headers.set("authorization", `Bearer ${key}`);
  else headers.set("x-api-key", key);
  if (account.anthropicWorkspaceId) headers.set("anthropic-workspace-id", account.anthropicWorkspaceId);
  const url = withoutEndSlashes(account.baseUrl ?? DEFAULT_BASE_URL) + path + new URL(run.request.url).search;
  const response = await fetchOutbound(run.env, url, { method: "POST", headers, body, signal });
  if (response.ok) return { response, errorText: "" };
  const errorText = await readBytes(response, MAX_SHORT_REPLY_BYTES).then(
    (bytes) => new TextDecoder().decode(bytes),
    (error) =>
      error instanceof AppError && response.headers.get("content-type")?.includes("json") ? TOO_LONG_ERROR : "",
  );
  // A proxy may repeat the key in its error, which the agent would then read.
  return { response, errorText: errorText.replaceAll(key, "[key]") };
}

/** Undefined if the text is not an error in the API's form, and so came from something in between. */
export function readApiError(errorText: string): { message: string; code: string } | undefined {
  try {
    const { message, details } = errorSchema.parse(JSON.parse(errorText)).error;
    return { message, code: details?.error_code ?? "" };
  } catch {
    return undefined;
  }
}

/** These say that the same request may succeed later. */
const PASSING_STATUSES = [408, 409, 423, 429];
/** Whoever says this, an agent can mend it by shortening its conversation. */
const TOO_LARGE = /prompt is too long|exceeds? (the )?context (limit|window)/i;

/**
 * Describes a refusal that is an outage, completing "The model API …". Undefined if it is the API's verdict on the
 * request, which the agent must hear.
 */
export function outageIn({ status }: Response, errorText: string): string | undefined {
  if (status === 529) return "is overloaded";
  if (status < 400 || status >= 500 || PASSING_STATUSES.includes(status)) return `answered ${status}`;
  if (status === 413 || TOO_LARGE.test(errorText) || readApiError(errorText)) return undefined;
  const words = /^\s*(<|$)/.test(errorText) ? "" : `: ${head(errorText.replace(/\s+/g, " ").trim(), 200)}`;
  return `answered ${status} with something that is not one of the API's errors${words}`;
}
