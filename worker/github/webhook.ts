/** Takes a delivery: checks its signature, stores the job that it calls for, and answers. */
import { and, eq, inArray, ne, or } from "drizzle-orm";
import pLimit from "p-limit";
import { AppError } from "../../core/errors.ts";
import { type Delivery, isUsedEvent, readDelivery } from "../../core/github/deliveries.ts";
import { githubInstallationTable, githubRepositoryTable } from "../../core/tables/github.ts";
import { type Server, storedWebhookSecret } from "../../durable-objects/github/app.ts";
import { parseJson } from "../../durable-objects/shared/body.ts";
import { sha256 } from "../../durable-objects/shared/crypto.ts";
import { callGitHubObject } from "../../durable-objects/shared/objects.ts";
import { limitByAddress } from "../http/rate-limit.ts";
import { readUnverified } from "../http/unverified-body.ts";

const MAX_DELIVERY_BYTES = 25 * 1024 * 1024;
const PARALLEL_CALLS = 6;

async function isSignedWith(secret: string | undefined, hex: string, bytes: Uint8Array): Promise<boolean> {
  if (!secret) return false;
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", new TextEncoder().encode(secret), algorithm, false, ["verify"]);
  const signature = Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
  return crypto.subtle.verify("HMAC", key, signature, bytes);
}

function refuse({ env }: Server, request: Request): never {
  limitByAddress(env, request);
  throw new AppError(
    "UNAUTHORIZED",
    "X-Hub-Signature-256 is missing, or was not made with this server's webhook secret.",
  );
}

async function signedBody(server: Server, request: Request): Promise<Uint8Array> {
  const hex = /^sha256=([0-9a-f]{64})$/i.exec(request.headers.get("x-hub-signature-256") ?? "")?.[1];
  if (!hex) refuse(server, request);
  return readUnverified(request, MAX_DELIVERY_BYTES, async (bytes) => {
    const isSigned =
      (await isSignedWith(server.env.GITHUB_WEBHOOK_SECRET, hex, bytes)) ||
      (await isSignedWith(await storedWebhookSecret(server), hex, bytes));
    if (!isSigned) refuse(server, request);
  });
}

/** The projects that a delivery concerns, among the workspaces that have linked its installation. */
function projectsFor({ db }: Server, { installationId, repositoryId, job }: Delivery) {
  const repositories = githubRepositoryTable;
  const linkers = db
    .select({ id: githubInstallationTable.workspaceId })
    .from(githubInstallationTable)
    .where(eq(githubInstallationTable.githubId, installationId));
  const concerned =
    job.kind === "access" && repositoryId === undefined
      ? or(eq(repositories.installationGithubId, installationId), ne(repositories.status, "active"))
      : eq(repositories.githubId, repositoryId ?? 0);
  return db
    .select({ workspaceId: repositories.workspaceId, projectId: repositories.id })
    .from(repositories)
    .where(and(concerned, inArray(repositories.workspaceId, linkers)));
}

export async function takeDelivery(server: Server, request: Request): Promise<{ accepted: boolean }> {
  const bytes = await signedBody(server, request);
  const event = request.headers.get("x-github-event") ?? "";
  // Only a repository's own hook can be set to send a form, and that comes from no installation.
  const isForm = request.headers.get("content-type")?.includes("urlencoded") && bytes[0] !== "{".charCodeAt(0);
  if (!isUsedEvent(event) || isForm) return { accepted: false };
  const deliveryId = request.headers.get("x-github-delivery")?.slice(0, 100) || (await sha256(bytes));
  const delivery = readDelivery(event, deliveryId, parseJson(bytes));
  if (!delivery) return { accepted: false };
  const projects = await projectsFor(server, delivery);
  await pLimit(PARALLEL_CALLS).map(projects, (project) =>
    callGitHubObject(server.env, project, (object) => object.enqueue(delivery.job)),
  );
  return { accepted: projects.length > 0 };
}
