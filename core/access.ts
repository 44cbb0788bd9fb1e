/** Roles and token scopes. This file does not import zod, so that the web app can load it cheaply. */
export const roles = ["owner", "member", "viewer"] as const;
export type Role = (typeof roles)[number];

export const tokenScopes = ["read", "write", "admin", "runner"] as const;
export type TokenScope = (typeof tokenScopes)[number];

const included: Record<TokenScope, readonly TokenScope[]> = {
  read: ["read"],
  write: ["read", "write"],
  admin: tokenScopes,
  runner: ["runner"],
};

/** A runner is sent the projects' secrets, so only an owner may connect one. */
const widestOfRole: Record<Role, TokenScope> = { owner: "admin", member: "write", viewer: "read" };

/** Adds the scopes that the given ones imply, as `write` implies `read`. */
export const expandScopes = (given: readonly TokenScope[]): TokenScope[] =>
  tokenScopes.filter((scope) => given.some((wider) => included[wider].includes(scope)));

/** A token never does more than its holder's present role allows. */
export const scopesWithin = (role: Role, given: readonly TokenScope[]): TokenScope[] =>
  expandScopes(given).filter((scope) => included[widestOfRole[role]].includes(scope));

export const TOKEN_PREFIX = "cw_";

/** The code that `cw login` prints, and that the user types on the approval page to show that the login is theirs. */
export const loginCode = (tokenHash: string) => `${tokenHash.slice(0, 4)}-${tokenHash.slice(4, 8)}`.toUpperCase();

/** Why a sign-in came back without a session, as the `signInProblem` parameter of the page that it returns to. */
export const signInProblems = {
  closed: "Sign-up on this server is closed, and your GitHub account is not on its list. Ask its operator to add you.",
  denied: "GitHub says that the sign-in was cancelled.",
  stale: "That sign-in took too long, or began in another browser. Try again.",
  github: "GitHub did not complete the sign-in. Try again; if it goes on, the server's log has the cause.",
  not_set_up: "Sign-in with GitHub is not set up on this server.",
};
export type SignInProblem = keyof typeof signInProblems;
