/** How a project reaches GitHub: through the App if its repository was picked, and otherwise with its own token. */
import type { ProjectRow } from "../../core/tables/workspace.ts";
import type { Scope } from "../shared/database.ts";
import { githubWebUrl } from "../shared/settings.ts";
import { accessTo, findRepository, NoAccessError, type Purpose } from "./access.ts";

/** `owner/name`, for an address on this server's GitHub. */
export function fullNameOf(env: Env, url: string | null): string | undefined {
  const prefix = `${githubWebUrl(env)}/`.toLowerCase();
  if (!url?.toLowerCase().startsWith(prefix)) return undefined;
  return /^([\w-]+\/[\w.-]+?)(?:\.git)?\/*$/.exec(url.slice(prefix.length))?.[1];
}

/** Returns undefined if the project should use its own credential: it has no App, or the App has lost access. */
export async function appAccess(
  scope: Scope,
  project: Pick<ProjectRow, "url" | "sealedCredential"> & { id?: string },
  purpose: Purpose,
) {
  const repository = project.id && fullNameOf(scope.env, project.url) && (await findRepository(scope, project.id));
  if (!repository) return undefined;
  try {
    return { ...(await accessTo(scope, repository, purpose)), repository };
  } catch (error) {
    if (error instanceof NoAccessError && project.sealedCredential) return undefined;
    throw error;
  }
}
