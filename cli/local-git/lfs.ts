import { createHmac } from "node:crypto";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { messageOf } from "../../core/errors.ts";
import { lfsObjectPath, storeLfsObject } from "../../runner/git/lfs.ts";
import { HttpError, type LocalRepository } from "./repository.ts";

const LINK_LIFETIME_SECONDS = 15 * 60;

const batchSchema = z.object({
  operation: z.enum(["download", "upload"]),
  objects: z.array(z.object({ oid: z.string().regex(/^[0-9a-f]{64}$/), size: z.int().min(0) })).max(10_000),
});

/** Signs a link so that it works without the secret, but only for one method, one object and a limited time. */
export function signatureOf(secret: string, method: string, pathname: string, expires: string): string {
  return createHmac("sha256", secret).update(`${method} ${pathname} ${expires}`).digest("hex");
}

const lfsDirectory = (repository: LocalRepository) => join(repository.commonDirectory, "lfs");

async function sizeOf(repository: LocalRepository, oid: string): Promise<number | null> {
  return (await stat(lfsObjectPath(lfsDirectory(repository), oid)).catch(() => null))?.size ?? null;
}

export async function serveLfsBatch(
  repository: LocalRepository,
  { url, secret }: { url: URL; secret: string },
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const batch = batchSchema.safeParse(await json(request).catch(() => null));
  if (!batch.success) throw new HttpError(422, "This is not a request of the Git LFS batch API.");
  const { operation } = batch.data;
  const expires = String(Math.floor(Date.now() / 1000) + LINK_LIFETIME_SECONDS);
  const answers = batch.data.objects.map(async (object) => {
    const isStored = (await sizeOf(repository, object.oid)) === object.size;
    if (operation === "upload" && isStored) return object;
    if (operation === "download" && !isStored) return { ...object, error: { code: 404, message: "No such object." } };
    const link = new URL(object.oid, url);
    const signature = signatureOf(secret, operation === "upload" ? "PUT" : "GET", link.pathname, expires);
    link.search = new URLSearchParams({ expires, signature }).toString();
    return {
      ...object,
      authenticated: true,
      actions: { [operation]: { href: link.href, expires_in: LINK_LIFETIME_SECONDS } },
    };
  });
  const body = JSON.stringify({ transfer: "basic", objects: await Promise.all(answers) });
  response.writeHead(200, { "content-type": "application/vnd.git-lfs+json" }).end(body);
}

export async function serveLfsObject(
  repository: LocalRepository,
  oid: string,
  request: IncomingMessage,
  response: ServerResponse,
) {
  if (request.method === "PUT") {
    await storeLfsObject(lfsDirectory(repository), oid, request).catch((error) => {
      throw new HttpError(422, messageOf(error));
    });
    response.end();
    return;
  }
  const size = await sizeOf(repository, oid);
  if (size === null) throw new HttpError(404, "No such object.");
  response.writeHead(200, { "content-type": "application/octet-stream", "content-length": size });
  await pipeline(createReadStream(lfsObjectPath(lfsDirectory(repository), oid)), response);
}
