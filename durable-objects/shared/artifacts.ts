import { AppError } from "../../core/errors.ts";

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
  return new Response((await readArtifact(bucket, address, reference)).body, {
    headers: { "content-type": "application/octet-stream" },
  });
}
