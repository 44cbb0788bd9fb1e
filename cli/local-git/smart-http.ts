import { spawn } from "node:child_process";
import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { FLUSH_PACKET, packetLine } from "../../core/packet-lines.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { trustedShells } from "../../runner/sandbox/shell-pool.ts";
import { gitIn, HttpError, type LocalRepository, userEnvironment } from "./repository.ts";

const SERVICES = ["git-upload-pack", "git-receive-pack"];

/** Like a git host, this obeys the repository's own settings and hooks, and ignores the user's global ones. */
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
  const args = [...options, service.slice("git-".length), "--stateless-rpc", repository.gitDirectory];
  const call = { service, args, env: { ...env, GIT_PROTOCOL: protocol } };
  await (advertise ? listRefs(call, response) : runService(call, request, response));
}

type Call = { service: string; args: string[]; env: NodeJS.ProcessEnv & { GIT_PROTOCOL: string } };

const failure = (complaint: string) => new HttpError(500, complaint.trim() || "git could not be run.");
const headersOf = (type: string) => ({ "content-type": `application/x-${type}`, "cache-control": "no-store" });

/** Runs git from a shell that is already open, since every run lists refs and spawning from Node blocks the runner. */
async function listRefs({ service, args, env }: Call, response: ServerResponse): Promise<void> {
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]]));
  const command = ["git", ...args.toSpliced(-1, 0, "--advertise-refs")];
  const { code, stdout, stderr } = await trustedShells.run({ command, cwd: "/", env: Object.fromEntries(variables) });
  if (code !== 0) throw failure(stderr);
  response.writeHead(200, headersOf(`${service}-advertisement`));
  const speaksVersion2 = service === "git-upload-pack" && env.GIT_PROTOCOL.split(":").includes("version=2");
  if (!speaksVersion2) response.write(packetLine(`# service=${service}`) + FLUSH_PACKET);
  response.end(stdout);
}

async function runService({ service, args, env }: Call, request: IncomingMessage, response: ServerResponse) {
  // In a group of its own, so that Ctrl-C cannot interrupt it while it holds a lock or updates files.
  const git = spawn("git", args, { env, detached: true });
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
  if (first.done && (await exited) !== 0) throw failure(complaint);
  response.writeHead(200, headersOf(`${service}-result`));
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
