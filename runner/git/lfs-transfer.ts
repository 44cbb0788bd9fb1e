import { existsSync, openAsBlob } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { z } from "zod";
import { plural } from "../../core/text.ts";
import { findProgram } from "../sandbox/paths.ts";
import type { Gateway } from "./gateway.ts";
import { RefusalError, repositoryFault, request, withRetries } from "./http.ts";
import { share } from "./layout.ts";
import { type LfsObject, lfsObjectPath, pointersAmong, storeLfsObject } from "./lfs.ts";
import type { Store } from "./store.ts";

const MEDIA_TYPE = "application/vnd.git-lfs+json";
const BATCH_SIZE = 100;
const PARALLEL_TRANSFERS = 6;

const actionSchema = z.object({
  href: z.url({ protocol: /^https?$/ }),
  header: z.record(z.string(), z.string()).nullish(),
});
const answerSchema = z.object({
  oid: z.string().regex(/^[0-9a-f]{64}$/),
  size: z.number(),
  actions: z.object({ download: actionSchema, upload: actionSchema, verify: actionSchema }).partial().nullish(),
  error: z.object({ message: z.string() }).nullish(),
});
type Action = z.infer<typeof actionSchema>;
type Answer = z.infer<typeof answerSchema>;

export const lfsDirectoryOf = (store: Store) => join(store.path, "lfs");

export const hasGitLfs = (store: Store) => findProgram("git-lfs", store.host.machine.env.PATH) !== null;

/** Brings the LFS objects of a commit into the store, through the warm cache, and returns their ids. */
export async function downloadLfsObjects(store: Store, commit: string): Promise<Set<string>> {
  const objects = await objectsOf(store, commit);
  const cached = store.cache.lfsDirectory;
  const absentFrom = (folder: string) => objects.filter(({ oid }) => !existsSync(lfsObjectPath(folder, oid)));
  const needed = absentFrom(lfsDirectoryOf(store));
  const isCached = ({ oid }: LfsObject) => existsSync(lfsObjectPath(cached, oid));
  const whole = await pLimit(PARALLEL_TRANSFERS).map(needed, ({ oid }) => store.cache.hasLfsObject(oid));
  const uncached = needed.filter((_, index) => !whole[index]);
  await transfer(store.gateway, "download", uncached, async ({ oid, actions }) => {
    if (!actions?.download) return;
    await follow(store.gateway, actions.download, {}, (response) => storeLfsObject(cached, oid, response.body ?? []));
  });
  for (const { oid } of needed.filter(isCached)) {
    await share(lfsObjectPath(cached, oid), lfsObjectPath(lfsDirectoryOf(store), oid));
  }
  const lost = absentFrom(lfsDirectoryOf(store)).length;
  const text = `The repository lacks ${plural(lost, "LFS object")}. Pointer files stand in for them.`;
  if (lost > 0) await store.context.channel.write({ type: "note", block: `lfs-${commit}`, text });
  return new Set(objects.map(({ oid }) => oid));
}

export function uploadLfsObjects(store: Store, objects: LfsObject[]): Promise<void> {
  return transfer(store.gateway, "upload", objects, async ({ oid, size, actions, error }) => {
    if (error) throw new RefusalError(error.message);
    if (!actions?.upload) return;
    const drain = (response: Response) => response.arrayBuffer();
    const body = await openAsBlob(lfsObjectPath(lfsDirectoryOf(store), oid), { type: "application/octet-stream" });
    await follow(store.gateway, actions.upload, { method: "PUT", body }, drain);
    const receipt = new Blob([JSON.stringify({ oid, size })], { type: MEDIA_TYPE });
    if (actions.verify) await follow(store.gateway, actions.verify, { method: "POST", body: receipt }, drain);
  });
}

async function objectsOf(store: Store, commit: string): Promise<LfsObject[]> {
  if ((await store.commits.attributesOf(commit)) !== "lfs") return [];
  if (!hasGitLfs(store))
    throw repositoryFault("The repository uses Git LFS, and the runner has no git-lfs. Install it.");
  const blobs = await store.git.text(["ls-tree", "-r", "--object-only", commit]);
  return [...(await pointersAmong(store.git, blobs.split("\n"))).values()];
}

async function transfer(
  gateway: Gateway,
  operation: "download" | "upload",
  objects: LfsObject[],
  move: (answer: Answer) => Promise<void>,
): Promise<void> {
  const batchApi = { href: `${gateway.url}/info/lfs/objects/batch`, header: { accept: MEDIA_TYPE } };
  const read = async (response: Response) => z.object({ objects: z.array(answerSchema) }).parse(await response.json());
  for (let at = 0; at < objects.length; at += BATCH_SIZE) {
    const batch = { operation, transfers: ["basic"], objects: objects.slice(at, at + BATCH_SIZE) };
    const body = new Blob([JSON.stringify(batch)], { type: MEDIA_TYPE });
    await withRetries(`The repository's LFS objects could not be ${operation}ed`, gateway, async () => {
      const answers = await follow(gateway, batchApi, { method: "POST", body }, read);
      await pLimit(PARALLEL_TRANSFERS).map(answers.objects, move);
    });
  }
}

/** Performs an action of the LFS batch API. The run's token is sent only to the gateway, never to other hosts. */
function follow<Result>(
  gateway: Gateway,
  action: Action,
  init: RequestInit,
  read: (response: Response) => Promise<Result>,
) {
  const headers = new Headers(action.header ?? {});
  if (action.href.startsWith(`${gateway.url}/`)) headers.set("authorization", gateway.authorization);
  return request(action.href, { ...init, headers, signal: gateway.signal }, read);
}
