import { expandScopes, type Role, type TokenScope } from "../../core/access.ts";
import { type Operation, requiredScope } from "../../core/api/operation.ts";
import type { User } from "../../core/contracts/team.ts";
import { AppError } from "../../core/errors.ts";

type Credential = {
  kind: "token" | "session";
  id: string;
  name: string;
  /** The credential's own scopes, before its holder's role limits them. */
  scopes: TokenScope[];
  expiresAt: string | null;
};

/** Who is calling. */
export type Principal = {
  user: User & { githubId: number | null };
  /** Empty, with a null role, for a browser session whose user is in no workspace. */
  workspaceId: string;
  role: Role | null;
  /** What the credential and the role both allow, with every scope that those include. */
  scopes: TokenScope[];
  credential: Credential;
};

/** The caller of a public route. */
export const NOBODY: Principal = {
  user: { id: "", login: "", name: null, githubId: null },
  workspaceId: "",
  role: null,
  scopes: [],
  credential: { kind: "token", id: "", name: "", scopes: [], expiresAt: null },
};

const forbidden = (message: string, scope?: TokenScope) =>
  new AppError("FORBIDDEN", message, scope && { requiredScope: scope });

export function requireOfCredential({ credential }: Principal, scope: TokenScope): void {
  if (expandScopes(credential.scopes).includes(scope)) return;
  throw forbidden(`This needs a token with the ${scope} scope. This one has: ${credential.scopes.join(", ")}.`, scope);
}

/** Throws unless the caller has the scope. The error says whether the token or the role falls short. */
export function requireScope(principal: Principal, scope: TokenScope): void {
  if (principal.scopes.includes(scope)) return;
  requireOfCredential(principal, scope);
  const needed = scope === "write" ? "a member or an owner" : "an owner";
  throw forbidden(`This needs ${needed}, and you are a ${principal.role} of this workspace.`, scope);
}

export function authorize(principal: Principal, route: string, operation: Operation): void {
  if (operation.sessionOnly && principal.credential.kind !== "session")
    throw forbidden("This needs a signed-in browser, since a token belongs to one workspace.");
  const anywhere = operation.anywhere || operation.sessionOnly;
  if (!principal.role && !anywhere) throw forbidden("You are not in this workspace. Join one, or create one.");
  const scope = requiredScope(route, operation);
  if (operation.personal || anywhere) requireOfCredential(principal, scope);
  else requireScope(principal, scope);
}
