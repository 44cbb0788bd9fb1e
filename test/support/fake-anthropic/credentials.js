/** Whom the API lets in, going by Anthropic's "Authentication" page. */
import { Rejection } from "./validate.js";

const bearerOf = (headers) => headers.authorization?.replace(/^Bearer /, "");

/** The SDK sends the key as a bearer token; older clients send `x-api-key`. */
export const keysOf = (headers) => [headers["x-api-key"], bearerOf(headers)].filter(Boolean);

/** Returns the entry of `keys` that the request uses. `fake-anthropic.js` describes an entry. */
export function checkCredentials(headers, keys) {
  const given = keysOf(headers);
  if (given.length === 0) throw new Rejection("x-api-key header is required", 401);
  if (bearerOf(headers)?.startsWith("sk-ant-oat"))
    throw new Rejection("OAuth authentication is currently not supported.", 401);
  const entries = keys.map((entry) => (typeof entry === "string" ? { key: entry } : entry));
  const used = given.map((key) => entries.find((entry) => entry.key === key && !key.startsWith("sk-ant-oat")));
  if (used.some((entry) => !entry || (entry.onlyIn && !headers[entry.onlyIn])))
    throw new Rejection("invalid x-api-key", 401);
  checkWorkspace(headers["anthropic-workspace-id"], used[0]);
  return used[0];
}

function checkWorkspace(id, { workspaces = [] }) {
  if (id === undefined) {
    if (workspaces.length < 2) return;
    throw new Rejection(
      "anthropic-workspace-id is required when authenticating with an identity-linked API key; send the id of the workspace this request acts in.",
    );
  }
  if (!id.startsWith("wrkspc_")) throw new Rejection("anthropic-workspace-id header must be a valid workspace ID.");
  if (!workspaces.includes(id)) throw new Rejection(`Workspace \`${id}\` not found.`, 404);
}
