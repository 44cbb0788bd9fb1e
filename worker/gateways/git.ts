/** Smart HTTP for a run's project. Any run may read; an integration run may move one branch. */
import { AppError, messageOf } from "../../core/errors.ts";
import { signingRequestSchema, stagingRef } from "../../core/github/signatures.ts";
import { MAX_REQUEST_BYTES } from "../../core/limits.ts";
import { readPacketLines } from "../../core/packet-lines.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { type ProjectRow, projectTable } from "../../core/tables/workspace.ts";
import { parseJson, readBytes, validate } from "../../durable-objects/shared/body.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import {
  fetchRemote,
  listBranches,
  type Remote,
  readRefusal,
  remoteOf,
  unavailable,
} from "../../durable-objects/shared/git-remote.ts";
import { callGitHubObject, unwrap } from "../../durable-objects/shared/objects.ts";
import { sealedSecretsOf, settingsHash } from "../../durable-objects/shared/verify-settings.ts";
import type { RunRequest } from "../run/request.ts";

const PASSED_HEADERS = ["content-type", "content-encoding", "accept", "git-protocol"];
const MAX_REF_UPDATE_BYTES = 1_000_000;
const MAX_LFS_BATCH_BYTES = 5_000_000;

const forbidden = (message: string) => new AppError("FORBIDDEN", message);

export async function gitGateway(run: RunRequest, path: string): Promise<Response> {
  const { runId } = run;
  const { projectId, branch, action } = await run.sendAction("describeRun", { runId });
  const authorize: Pusher["authorize"] = async (project, remote, headSha) => {
    // A landing does not move the initiative's branch, so the host would not notice that someone else has.
    const branchTip = action === "land" ? ((await listBranches(remote)).tips.get(branch) ?? null) : undefined;
    const hash = await settingsHash(project, await sealedSecretsOf(run, project));
    const refusal = await run.sendAction("authorizePush", { runId, headSha, branchTip, settingsHash: hash });
    if (refusal) throw forbidden(refusal);
  };
  const target = { branch, stagingRef: stagingRef(run.initiativeId), isLanding: action === "land" };
  const pusher = action && action !== "inspect" ? { ...target, authorize } : null;
  if (run.request.method === "POST" && path === "/signing")
    return Response.json(await sign(run, { projectId, pusher }));
  return relayGit(run, run.request, { projectId, pusher }, path);
}

async function sign(run: RunRequest, { projectId, pusher }: Access) {
  if (!pusher) throw forbidden("Only an integration run may have commits signed.");
  const { env, workspaceId, initiativeId } = run;
  const { branch } = pusher;
  const step = validate(signingRequestSchema, parseJson(await readBytes(run.request, MAX_REQUEST_BYTES)));
  return unwrap(
    await callGitHubObject(env, { workspaceId, projectId }, (object) => object.sign({ initiativeId, branch }, step)),
  );
}

type Pusher = {
  branch: string;
  stagingRef: string;
  isLanding: boolean;
  /** Throws unless what the run has verified may still be pushed. */
  authorize(project: ProjectRow, remote: Remote, headSha: string): Promise<void>;
};

/** Without a `pusher` the repository can only be read. */
type Access = { projectId: string; pusher: Pusher | null };

export async function relayGit(scope: Scope, request: Request, access: Access, path: string): Promise<Response> {
  const { projectId, pusher } = access;
  const project = await readRow(scope, projectTable, projectId);
  const remote = await remoteOf(scope, project, pusher ? "push" : "read");
  const requirePusher = () => {
    if (!pusher) throw forbidden("Only an integration run may push.");
    return pusher;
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
      const { branch, stagingRef, isLanding, authorize } = requirePusher();
      if (isLanding && remote.local) headers.set(LANDING_HEADER, "1");
      // Only the App has a use for the staging ref.
      const staging = remote.minted ? stagingRef : undefined;
      const { body, heads } = await checkedPush(request, isLanding ? project.defaultBranch : branch, staging);
      for (const headSha of heads) await authorize(project, remote, headSha);
      return forward(path, body);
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

/**
 * Checks that the ref updates at the start of a push move only `branch` or `staging`. Returns where they move `branch`
 * to, and the whole body to forward.
 */
async function checkedPush(
  request: Request,
  branch: string,
  staging?: string,
): Promise<{ heads: string[]; body: ReadableStream }> {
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
  const heads: string[] = [];
  for (const line of lines) {
    if (line === null || /^shallow [0-9a-f]+\n?$/.test(line)) continue;
    const [, newSha = "", ref] = /^[0-9a-f]{40} ([0-9a-f]{40}) ([^\0\n]+)(?:\0.*)?\n?$/.exec(line) ?? [];
    if (!ref || (ref !== `refs/heads/${branch}` && ref !== staging))
      throw forbidden(`This run may push to ${branch} and nothing else.`);
    if (/^0+$/.test(newSha)) throw forbidden("A run may not delete a branch.");
    if (ref !== staging) heads.push(newSha);
  }
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(start),
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  return { heads, body };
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
