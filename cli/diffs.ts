import pLimit from "p-limit";
import type { ApiClient } from "../core/api/client.ts";
import type { Diff, FilePatch } from "../core/contracts/review.ts";
import { CliError } from "./errors.ts";

export type DiffOwner = "tasks" | "initiatives";

const PATCHES_AT_ONCE = 6;

/** The changed files, or just the one at `path`. */
export async function readDiff(api: ApiClient, owner: DiffOwner, id: string, path?: string): Promise<Diff> {
  const diff = await api.call(`GET /${owner}/{id}/diff`, { id });
  if (path === undefined) return diff;
  const files = diff.files.filter((file) => file.path === path || file.oldPath === path);
  if (files.length === 0) throw new CliError(`${path} is not among the changed files.`);
  return { ...diff, files };
}

export function readPatches(api: ApiClient, owner: DiffOwner, id: string, diff: Diff): Promise<FilePatch[]> {
  const read = ({ path }: { path: string }) => api.call(`GET /${owner}/{id}/diff/file`, { id, query: { path } });
  return pLimit(PATCHES_AT_ONCE).map(diff.files, read);
}
