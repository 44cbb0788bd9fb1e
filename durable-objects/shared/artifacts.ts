import { AppError } from "../../core/errors.ts";
import { joinParts, LATER_PART_SUFFIX } from "../../core/work-parts.ts";

const MAX_DELETED_AT_ONCE = 1000;

/** Where an initiative's large things are in R2. Every key starts with its workspace. */
export type InitiativeAddress = { workspaceId: string; initiativeId: string };

export const initiativePrefix = ({ workspaceId, initiativeId }: InitiativeAddress) => `${workspaceId}/${initiativeId}/`;
export const outputPrefix = (address: InitiativeAddress) => `${initiativePrefix(address)}output/`;
export const artifactKey = (address: InitiativeAddress, reference: string) =>
  `${initiativePrefix(address)}runs/${reference}`;

export async function deletePrefix(bucket: R2Bucket, prefix: string): Promise<void> {
  for (;;) {
    const { objects, truncated } = await bucket.list({ prefix });
    if (objects.length > 0) await bucket.delete(objects.map((object) => object.key));
    if (!truncated) return;
  }
}

export async function readArtifact(
  bucket: R2Bucket,
  address: InitiativeAddress,
  reference: string,
  range?: R2Range,
): Promise<R2ObjectBody> {
  const object = await bucket.get(artifactKey(address, reference), { range });
  if (!object) throw new AppError("NOT_FOUND", `The stored file ${reference} is missing.`);
  return object;
}

export async function artifactResponse(
  bucket: R2Bucket,
  address: InitiativeAddress,
  reference: string,
): Promise<Response> {
  const body = reference.endsWith(LATER_PART_SUFFIX)
    ? await joinedWork(bucket, address, reference)
    : (await readArtifact(bucket, address, reference)).body;
  return new Response(body, { headers: { "content-type": "application/octet-stream" } });
}

async function joinedWork(bucket: R2Bucket, address: InitiativeAddress, reference: string): Promise<ReadableStream> {
  const hash = new crypto.DigestStream("SHA-1");
  const writer = hash.getWriter();
  const { size, chunks } = await joinParts(reference, (part, range) => readArtifact(bucket, address, part, range), {
    update: (bytes) => writer.write(bytes),
    digest: () => writer.close().then(async () => new Uint8Array(await hash.digest)),
  });
  const body = new ReadableStream({
    async pull(controller) {
      const next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  // With its length given, a download that breaks off cannot pass for a whole one.
  return body.pipeThrough(new FixedLengthStream(size));
}

export async function deleteArtifacts(
  bucket: R2Bucket,
  address: InitiativeAddress,
  references: string[],
): Promise<void> {
  const keys = references.map((reference) => artifactKey(address, reference));
  for (let at = 0; at < keys.length; at += MAX_DELETED_AT_ONCE)
    await bucket.delete(keys.slice(at, at + MAX_DELETED_AT_ONCE));
}
