import { api } from "./api.ts";
import { pinWorkspace } from "./session.ts";

/** Pages whose address means the same in every workspace. */
const SAME_EVERYWHERE = /^\/(settings|cli-login)\b/;

/** Reloads the app, so that nothing cached in one workspace is shown in another. With null, the server picks one. */
export function enterWorkspace(id: string | null): void {
  pinWorkspace(id);
  if (id && SAME_EVERYWHERE.test(location.pathname)) location.reload();
  else location.assign("/");
}

export const switchWorkspace = async (workspaceId: string) =>
  enterWorkspace((await api.call("PUT /me/workspace", { body: { workspaceId } })).id);

export const createWorkspace = async (name: string) =>
  enterWorkspace((await api.call("POST /workspaces", { body: { name } })).id);

export async function signOut(): Promise<void> {
  await api.call("DELETE /me/session");
  enterWorkspace(null);
}
