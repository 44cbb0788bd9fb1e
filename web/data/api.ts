import { ApiError, createClient } from "../../core/api/client.ts";
import { pinnedWorkspace, signedOut, storedToken } from "./session.ts";

/** Browsers allow 64 KiB of requests to outlive their page, and a character takes up to three bytes. */
const MAX_KEEPALIVE_CHARS = 16_000;

async function browserFetch(url: string, init: RequestInit): Promise<Response> {
  const keepalive = document.hidden && typeof init.body === "string" && init.body.length < MAX_KEEPALIVE_CHARS;
  const response = await fetch(url, { ...init, keepalive }).catch((error: unknown) => {
    throw init.signal?.aborted ? error : new Error("The server could not be reached.", { cause: error });
  });
  if (response.status === 401) signedOut.set(true);
  return response;
}

/** The API client. If the browser has no stored token, requests rely on the session's cookie. */
export const api = createClient({
  url: location.origin,
  token: storedToken() ?? undefined,
  workspace: pinnedWorkspace,
  fetch: browserFetch,
});

export const hasStatus = (error: unknown, status: number): error is ApiError =>
  error instanceof ApiError && error.status === status;

export const errorText = (error: unknown) => (error instanceof Error ? error.message : String(error));
