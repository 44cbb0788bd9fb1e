import { WORKSPACE_PARAMETER } from "../../core/api/client.ts";
import { createStore } from "../lib/store.ts";

const TOKEN_KEY = "cw-token";
const WORKSPACE_KEY = "cw-workspace";

/** True once the server has refused this browser. */
export const signedOut = createStore(false);

export const storedToken = () => localStorage.getItem(TOKEN_KEY);

/** Removes the stored token, which would otherwise be used in place of a session even if it no longer works. */
export const forgetToken = () => localStorage.removeItem(TOKEN_KEY);

/** Reloads the app, so that nothing cached under one token is shown under another. */
export function switchToken(token: string | null): void {
  if (token) localStorage.setItem(TOKEN_KEY, token);
  else forgetToken();
  location.reload();
}

/** The token in a sign-in link. */
export const tokenIn = (link: string) => /#token=([\w.~-]+)/.exec(link)?.[1];

/** Stores the address's token and takes it out of the address and the history. */
function takeToken(): boolean {
  const token = tokenIn(location.hash);
  if (!token) return false;
  localStorage.setItem(TOKEN_KEY, token);
  history.replaceState(history.state, "", location.pathname + location.search);
  return true;
}

/** This window's workspace, which a switch in another window does not change. A token has only one anyway. */
export const pinnedWorkspace = () => (storedToken() ? undefined : (sessionStorage.getItem(WORKSPACE_KEY) ?? undefined));

export function pinWorkspace(id: string | null): void {
  if (id) sessionStorage.setItem(WORKSPACE_KEY, id);
  else sessionStorage.removeItem(WORKSPACE_KEY);
}

function takeParameter(name: string): string | null {
  const url = new URL(location.href);
  const value = url.searchParams.get(name);
  url.searchParams.delete(name);
  if (value !== null) history.replaceState(history.state, "", url);
  return value;
}

/** Why the sign-in from which GitHub has just redirected failed, if it did. */
export const signInProblem = takeParameter("signInProblem");

pinWorkspace(takeParameter(WORKSPACE_PARAMETER) ?? sessionStorage.getItem(WORKSPACE_KEY));
takeToken();
addEventListener("hashchange", () => takeToken() && location.reload());
addEventListener("storage", ({ key }) => key === TOKEN_KEY && location.reload());
