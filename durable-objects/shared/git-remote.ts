/** Reaches a project's repository over smart HTTP, with its credential. */
import { encodeBase64 } from "hono/utils/encode";
import { AppError, invalid, messageOf } from "../../core/errors.ts";
import { rateLimitWaitMs } from "../../core/github/jobs.ts";
import { readPacketLines } from "../../core/packet-lines.ts";
import { tryAgainIn } from "../../core/retry-after.ts";
import type { ProjectRow } from "../../core/tables/workspace.ts";
import { head, withoutEndSlashes } from "../../core/text.ts";
import { cloneUrl } from "../github/access.ts";
import { explain } from "../github/clients.ts";
import { appAccess } from "../github/project-access.ts";
import { readBytes } from "./body.ts";
import { base64Url, unseal } from "./crypto.ts";
import type { Scope } from "./database.ts";
import { fetchOutbound, isHosted } from "./outbound.ts";

const LISTING_TIMEOUT_MS = 20_000;
const MAX_LISTING_MB = 25;
const MAX_REFUSAL_BYTES = 100_000;
const MAX_REDIRECTS = 3;
const REFS_PATH = "/info/refs?service=git-upload-pack";

export type Remote = {
  env: Env;
  url: string;
  label: string;
  authorization: string | null;
  local: boolean;
  /** True if the credential is a short-lived token of the GitHub App, for which a 401 is temporary. */
  minted?: boolean;
};

export async function remoteOf(
  scope: Scope,
  project: Pick<ProjectRow, "url" | "path" | "sealedCredential"> & { id?: string },
  purpose: "read" | "push" = "read",
): Promise<Remote> {
  const bytes = (text: string) => new TextEncoder().encode(text);
  if (project.path !== null) {
    const { CW_LOCAL_GIT_URL: server, CW_LOCAL_GIT_SECRET: secret } = scope.env;
    if (!server) throw invalid("A project can have a path only under `cw serve`. Give its url instead.");
    return {
      env: scope.env,
      url: `${server}/${base64Url(bytes(project.path))}`,
      label: project.path,
      authorization: `Bearer ${secret}`,
      local: true,
    };
  }
  const access = await appAccess(scope, project, purpose).catch(explain);
  const credential = access?.token ?? (project.sealedCredential && (await unseal(scope, project.sealedCredential)));
  const pair = credential && (credential.includes(":") ? credential : `x-access-token:${credential}`);
  const url = access ? cloneUrl(scope.env, access.fullName) : withoutEndSlashes(project.url ?? "");
  return {
    env: scope.env,
    url,
    label: url,
    authorization: pair ? `Basic ${encodeBase64(bytes(pair).slice().buffer)}` : null,
    local: false,
    minted: access !== undefined,
  };
}

/** Never follows a redirect, so the credential goes to the project's own host and no other. */
export function fetchRemote(remote: Remote, path: string, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  // Some hosts speak smart HTTP only to a client that calls itself git.
  headers.set("user-agent", "git/coxswain");
  if (remote.authorization) headers.set("authorization", remote.authorization);
  return fetchOutbound(remote.env, remote.url + path, { ...init, headers });
}

export const unavailable = (message: string, waitMs?: number) =>
  new AppError("UNAVAILABLE", `${message}\n${tryAgainIn(waitMs)}`);

/** Turns the host's error response into ours. A temporary one says how long to wait; any other gets the given code. */
export async function readRefusal(
  remote: Remote,
  response: Response,
  lasting: "UPSTREAM_ERROR" | "INVALID_OPERATION",
): Promise<AppError> {
  const { status } = response;
  const headers = Object.fromEntries(response.headers);
  const isText = headers["content-type"]?.startsWith("text/plain");
  const bytes = isText ? await readBytes(response, MAX_REFUSAL_BYTES).catch(() => undefined) : undefined;
  const text = bytes ? head(new TextDecoder().decode(bytes).trim(), 500) : "";
  const limitMs = rateLimitWaitMs({ status, message: text, headers }, Date.now());
  if (limitMs) return unavailable(`The git host's rate limit for ${remote.label} is reached.`, limitMs);
  const message = describeRefusal(remote, response, text);
  // A token that has just been minted can be refused for a moment.
  if (status < 500 && !(remote.minted && status === 401)) return new AppError(lasting, message);
  return unavailable(message, Number(headers["retry-after"]) * 1000 || undefined);
}

function describeRefusal(remote: Remote, response: Response, text: string): string {
  const { status } = response;
  if (remote.local) return text || `${remote.label} could not be read (${status}).`;
  if (status === 401 || status === 403) {
    return remote.authorization
      ? `The git host refused the project's credential for ${remote.label} (${status}). ${text}`.trim()
      : `${remote.label} is private or does not exist (${status}). Give the project a credential.`;
  }
  if (status === 404)
    return `No repository was found at ${remote.label}. If it is private, check the project's credential.`;
  if (status < 400)
    return `${remote.label} has moved to ${response.headers.get("location")?.replace(/\/info\/refs.*/, "")}.`;
  return `The git host answered ${status} for ${remote.label}. ${text}`.trim();
}

/** The repository's branches and their tips, the one its HEAD names, and its address after any redirects within its host. */
export async function listBranches(
  start: Remote,
): Promise<{ url: string; branches: string[]; tips: Map<string, string>; head: string | undefined }> {
  let remote = start;
  for (let redirects = 0; ; redirects++) {
    const response = await fetchRemote(remote, REFS_PATH, { signal: AbortSignal.timeout(LISTING_TIMEOUT_MS) }).catch(
      (error: unknown) => {
        // GitHub's address is known to be right, so this is an outage. An address that a user typed may be wrong.
        throw (remote.minted ? unavailable : invalid)(`${remote.label} could not be reached: ${messageOf(error)}`);
      },
    );
    const moved = URL.parse(response.headers.get("location") ?? "", remote.url + REFS_PATH);
    if (
      response.status >= 300 &&
      response.status < 400 &&
      moved?.origin === new URL(remote.url).origin &&
      // On a shared git host the new path may be someone else's, who must not be sent the credential.
      !(remote.authorization && isHosted(remote.env)) &&
      redirects < MAX_REDIRECTS
    ) {
      remote = { ...remote, url: moved.origin + moved.pathname.replace(/\/info\/refs$/, "") };
      continue;
    }
    if (!response.ok) {
      const refusal = await readRefusal(remote, response, "INVALID_OPERATION");
      // For a typed address even a 5xx is the user's error, since Cloudflare gives one for an unknown host name.
      throw remote.minted ? refusal : invalid(refusal.message.split("\n")[0] ?? "");
    }
    if (!response.headers.get("content-type")?.includes("git-upload-pack"))
      throw invalid(`${remote.label} does not answer as a git repository.`);
    const listing = await readBytes(response, MAX_LISTING_MB * 1e6).catch((error: unknown) => {
      if (error instanceof AppError) throw invalid(`${remote.label} lists more than ${MAX_LISTING_MB} MB of refs.`);
      throw (remote.minted ? unavailable : invalid)(`${remote.label} broke off: ${messageOf(error)}`);
    });
    const lines = readPacketLines(listing);
    const refs = lines.map((line) => /^([0-9a-f]+) refs\/heads\/([^\0\n]+)/.exec(line ?? "")).filter((ref) => !!ref);
    const tips = new Map(refs.map(([, sha = "", name = ""]) => [name, sha]));
    const head = lines.map((line) => /symref=HEAD:refs\/heads\/([^ \n]+)/.exec(line ?? "")?.[1]).find(Boolean);
    return { url: remote.url, branches: [...tips.keys()], tips, head };
  }
}
