import { spawn } from "node:child_process";
import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { LANDING_HEADER } from "../../core/settings.ts";
import { gitIn, HttpError, type LocalRepository, userEnvironment } from "./repository.ts";

const SERVICES = ["git-upload-pack", "git-receive-pack"];

/** The repository's own settings and hooks are the host's rules. The user's global ones are not. */
const NEUTRAL = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };

const SETTINGS = [
  // Ownership was checked, by the user's own settings, when the repository was found.
  "safe.directory=*",
  "receive.denyNonFastForwards=true",
  "receive.denyDeletes=true",
  "receive.autogc=false",
  "uploadpack.allowFilter=true",
  "uploadpack.allowReachableSHA1InWant=true",
];

/** Answers `info/refs` for a service, or else runs the service on the request's body. */
export async function serveGit(
  repository: LocalRepository,
  { service, advertise }: { service: string; advertise: boolean },
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (!SERVICES.includes(service)) throw new HttpError(403, "Only git's smart HTTP protocol is served.");
  const protocol = String(request.headers["git-protocol"] ?? "");
  const isLanding = service === "git-receive-pack" && !advertise && request.headers[LANDING_HEADER] !== undefined;
  const { settings, env } = await configuration(repository, isLanding);
  const options = [...SETTINGS, ...settings].flatMap((setting) => ["-c", setting]);
  const args = [service.slice("git-".length), "--stateless-rpc", ...(advertise ? ["--advertise-refs"] : [])];
  // In a group of its own, so that Ctrl-C cannot interrupt it while it holds a lock or updates files.
  const git = spawn("git", [...options, ...args, repository.gitDirectory], {
    env: { ...env, GIT_PROTOCOL: protocol },
    detached: true,
  });
  let complaint = "";
  git.stderr.on("data", (chunk) => {
    complaint = (complaint + chunk).slice(-4000);
  });
  const exited = new Promise<number | null>((resolve) => git.on("close", resolve).on("error", () => resolve(null)));
  const body = /gzip/.test(request.headers["content-encoding"] ?? "") ? [request, createGunzip()] : [request];
  // git itself reports a body that is cut short or damaged.
  pipeline([...body, git.stdin]).catch(() => {});

  const output = git.stdout[Symbol.asyncIterator]();
  const first = await output.next();
  if (first.done && (await exited) !== 0) throw new HttpError(500, complaint.trim() || "git could not be run.");
  const type = `application/x-${service}-${advertise ? "advertisement" : "result"}`;
  response.writeHead(200, { "content-type": type, "cache-control": "no-store" });
  const speaksVersion2 = service === "git-upload-pack" && protocol.split(":").includes("version=2");
  if (advertise && !speaksVersion2) response.write(`00${(service.length + 15).toString(16)}# service=${service}\n0000`);
  if (!first.done) response.write(first.value);
  await pipeline(output, response).finally(() => git.stdout.destroy());
}

async function configuration(repository: LocalRepository, isLanding: boolean) {
  const neutral = { ...userEnvironment(), ...NEUTRAL };
  if (!isLanding) return { settings: ["receive.denyCurrentBranch=refuse"], env: neutral };
  // A landing writes the user's files, so their line-ending and LFS settings apply; their global hooks still do not.
  const query = ["-c", "safe.directory=*", "rev-parse", "--path-format=absolute", "--git-path", "hooks"];
  const hooks = await gitIn(repository.gitDirectory, query, neutral);
  return { settings: ["receive.denyCurrentBranch=updateInstead", `core.hooksPath=${hooks}`], env: userEnvironment() };
}
