import { createStore } from "../lib/store.ts";

const TOKEN_KEY = "cw-token";

/** True once the server has refused this browser. */
export const signedOut = createStore(false);

export const storedToken = () => localStorage.getItem(TOKEN_KEY);

/** Starts afresh, so that nothing cached under one token is shown under another. */
export function switchToken(token: string | null): void {
  if (token) localStorage.setItem(TOKEN_KEY, token);
  else localStorage.removeItem(TOKEN_KEY);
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

takeToken();
addEventListener("hashchange", () => takeToken() && location.reload());
addEventListener("storage", ({ key }) => key === TOKEN_KEY && location.reload());
