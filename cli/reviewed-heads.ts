/** Remembers the commit whose diff `cw` last showed in an initiative's review, so that an approval can name it. */
import { rmSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ApiClient } from "../core/api/client.ts";
import { loginFile } from "./paths.ts";
import { readPrivateFile, writePrivateFile } from "./private-file.ts";

const fileOf = (id: string) => join(dirname(loginFile()), "reviewed", `${encodeURIComponent(id)}.json`);

/** Each round of review has an inbox item of its own, and what was seen in an earlier round does not count. */
async function reviewItemId(api: ApiClient, initiativeId: string): Promise<string | undefined> {
  const items = await api.all("GET /messages", { query: { initiativeId, open: true } });
  return items.find(({ topic }) => topic === "review")?.id;
}

export async function rememberReviewedHead(api: ApiClient, id: string, headSha: string | null): Promise<void> {
  const itemId = headSha && (await reviewItemId(api, id));
  try {
    if (itemId) writePrivateFile(fileOf(id), { headSha, itemId });
  } catch {
    // With a home folder that cannot be written to, the server's own record of what it showed still holds.
  }
}

/** Returns the commit, and forgets it. */
export async function takeReviewedHead(api: ApiClient, id: string): Promise<string | undefined> {
  const reviewed = readPrivateFile(fileOf(id), ["headSha", "itemId"], "Delete it.");
  if (!reviewed) return undefined;
  rmSync(fileOf(id), { force: true });
  return reviewed.itemId === (await reviewItemId(api, id)) ? reviewed.headSha : undefined;
}
