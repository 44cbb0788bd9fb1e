/** Smart HTTP for a run's project. Any run may read; an integration run may move one branch. */
import type { IntegrationJob } from "../../core/contracts/runner.ts";
import { AppError, messageOf } from "../../core/errors.ts";
import { signingRequestSchema, stagingRef } from "../../core/github/signatures.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { readPacketLines } from "../../core/packet-lines.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import {
  fetchRemote,
  type Remote,
  readRefusal,
  remoteOf,
  unavailable,
} from "../../durable-objects/shared/git-remote.ts";
import { callGitHubObject, unwrap } from "../../durable-objects/shared/objects.ts";
import type { RunRequest } from "../run/request.ts";

const PASSED_HEADERS = ["content-type", "content-encoding", "accept", "git-protocol"];
const MAX_REF_UPDATE_BYTES = 1_000_000;
const MAX_LFS_BATCH_BYTES = 5_000_000;

const forbidden = (message: string) => new AppError("FORBIDDEN", message);

export async function gitGateway(run: RunRequest, path: string): Promise<Response> {
  const access = await run.sendAction("describeRun", { runId: run.runId });
  if (run.request.method === "POST" && path === "/signing") return Response.json(await sign(run, access));
  return relayGit(run, run.request, { ...access, stagingRef: stagingRef(run.initiativeId) }, path);
}

async function sign(run: RunRequest, { action, projectId, branch }: Access) {
  if (!action) throw forbidden("Only an integration run may have commits signed.");
  const { env, workspaceId, initiativeId } = run;
  const step = validate(signingRequestSchema, parseJson(await readBytes(run.request, MAX_REQUEST_BYTES)));
  return unwrap(
    await callGitHubObject(env, { workspaceId, projectId }, (object) => object.sign({ initiativeId, branch }, step)),
  );
}

/** Without an `action` the repository can only be read. */
type Access = { projectId: string; branch: string; action: IntegrationJob["action"] | null; stagingRef?: string };

export async function relayGit(scope: Scope, request: Request, access: Access, path: string): Promise<Response> {
  const { action, projectId, branch } = access;
  const project = await readRow(scope, projectTable, projectId);
  const remote = await remoteOf(scope, project, action ? "push" : "read");
  const requirePusher = () => {
    if (!action) throw forbidden("Only an integration run may push.");
  };
  const headers = new Headers([...request.headers].filter(([name]) => PASSED_HEADERS.includes(name)));
  const forward = (target: string, body: BodyInit | null, to = remote) =>
    relay(to, target, { method: request.method, headers, body });

  switch (`${request.method} ${path}`) {
    case "GET /info/refs": {
      const service = new URL(request.url).searchParams.get("service");
      if (service === "git-receive-pack") requirePusher();
      else if (service !== "git-upload-pack") throw forbidden("Only git's smart protocol is served.");
      return forward(`${path}?service=${service}`, null);
    }
    case "POST /git-upload-pack":
      return forward(path, request.body);
    case "POST /git-receive-pack": {
      requirePusher();
      if (action === "land" && remote.local) headers.set(LANDING_HEADER, "1");
      // Only the App has a use for the staging ref.
      const staging = remote.minted ? access.stagingRef : undefined;
      return forward(path, await checkedPush(request, action === "land" ? project.defaultBranch : branch, staging));
    }
    case "POST /info/lfs/objects/batch": {
      const batch: { operation?: unknown } = await new Response(await readBytes(request, MAX_LFS_BATCH_BYTES))
        .json<object>()
        .catch(() => ({}));
      if (batch.operation !== "download") requirePusher();
      const url = remote.local || remote.url.endsWith(".git") ? remote.url : `${remote.url}.git`;
      // Sent as it was read here, so that the host cannot read it differently.
      return forward(path, JSON.stringify(batch), { ...remote, url });
    }
    default:
      throw new AppError("NOT_FOUND", "The git gateway has no such path.");
  }
}

/** Checks that the ref updates at the start of a push move only `branch` or `staging`, and returns the whole body to forward. */
async function checkedPush(request: Request, branch: string, staging?: string): Promise<ReadableStream> {
  if (!request.body || request.headers.has("content-encoding"))
    throw forbidden("A push must have a body without content encoding.");
  const reader = request.body.getReader();
  let start: Uint8Array = new Uint8Array();
  let lines: (string | null)[] = [];
  while (lines.at(-1) !== null) {
    const { done, value } = await reader.read();
    if (done || start.length > MAX_REF_UPDATE_BYTES) throw forbidden("The push's commands do not end.");
    start = await new Blob([start, value]).bytes();
    lines = readPacketLines(start, { stopAtFlush: true });
  }
  for (const line of lines) {
    if (line === null || /^shallow [0-9a-f]+\n?$/.test(line)) continue;
    const [, newSha = "", ref] = /^[0-9a-f]{40} ([0-9a-f]{40}) ([^\0\n]+)(?:\0.*)?\n?$/.exec(line) ?? [];
    if (!ref || (ref !== `refs/heads/${branch}` && ref !== staging))
      throw forbidden(`This run may push to ${branch} and nothing else.`);
    if (/^0+$/.test(newSha)) throw forbidden("A run may not delete a branch.");
  }
  return new ReadableStream({
    start: (controller) => controller.enqueue(start),
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
}

/** The host's refusal becomes 502, since a runner reads 401 as the end of its lease. A temporary fault becomes 503. */
async function relay(remote: Remote, path: string, init: RequestInit): Promise<Response> {
  const response = await fetchRemote(remote, path, init).catch((error: unknown) => {
    throw unavailable(`${remote.label} could not be reached: ${messageOf(error)}`);
  });
  if (!response.ok) throw await readRefusal(remote, response, "UPSTREAM_ERROR");
  const headers = {
    "content-type": response.headers.get("content-type") ?? "application/octet-stream",
    "cache-control": "no-store",
  };
  return new Response(response.body, { headers });
}
