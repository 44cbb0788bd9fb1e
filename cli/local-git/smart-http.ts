import { spawn } from "node:child_process";
import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { FLUSH_PACKET, packetLine } from "../../core/packet-lines.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { trustedShells } from "../../runner/sandbox/shell-pool.ts";
import { land, recoverLandings } from "./landing.ts";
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
  const settings = [...SETTINGS, `receive.denyCurrentBranch=${isLanding ? "updateInstead" : "refuse"}`];
  const options = settings.flatMap((setting) => ["-c", setting]);
  const args = [...options, service.slice("git-".length), "--stateless-rpc", repository.gitDirectory];
  // A landing writes the user's files, so their line-ending and LFS settings apply; their global hooks still do not.
  const call = { service, args, env: { ...userEnvironment(), ...(!isLanding && NEUTRAL), GIT_PROTOCOL: protocol } };
  if (isLanding) return runLanding(repository, call, request, response);
  if (!advertise) return runService(call, request, response);
  await recoverLandings(repository);
  await listRefs(call, response);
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

function startService({ args, env }: Call, request: IncomingMessage) {
  // In a group of its own, so that Ctrl-C cannot interrupt it while it holds a lock or updates files.
  const git = spawn("git", args, { env, detached: true });
  let complaint = "";
  git.stderr.on("data", (chunk) => {
    complaint = (complaint + chunk).slice(-4000);
  });
  const exited = new Promise<number | null>((resolve) => git.on("close", resolve).on("error", () => resolve(null)));
  const body = /gzip/.test(request.headers["content-encoding"] ?? "") ? [request, createGunzip()] : [request];
  return {
    git,
    // git itself reports a body that is cut short or damaged.
    sendBody: () => void pipeline([...body, git.stdin]).catch(() => {}),
    async requireSuccess() {
      if ((await exited) !== 0) throw failure(complaint);
    },
  };
}

async function runService(call: Call, request: IncomingMessage, response: ServerResponse) {
  const { git, sendBody, requireSuccess } = startService(call, request);
  sendBody();
  const output = git.stdout[Symbol.asyncIterator]();
  const first = await output.next();
  if (first.done) await requireSuccess();
  response.writeHead(200, headersOf(`${call.service}-result`));
  if (!first.done) response.write(first.value);
  await pipeline(output, response).finally(() => git.stdout.destroy());
}

/** Answers only once the checkout is settled, and goes on to the end if the pusher hangs up. */
async function runLanding(repository: LocalRepository, call: Call, request: IncomingMessage, response: ServerResponse) {
  const query = ["-c", "safe.directory=*", "rev-parse", "--path-format=absolute", "--git-path", "hooks"];
  const hooks = await gitIn(repository.gitDirectory, query, { ...call.env, ...NEUTRAL });
  const answer = await land(repository, hooks, (env) => {
    const { git, sendBody, requireSuccess } = startService({ ...call, env: { ...call.env, ...env } }, request);
    const finish = async () => {
      sendBody();
      const output = await buffer(git.stdout);
      await requireSuccess();
      return output;
    };
    return { pid: git.pid, finish };
  });
  response.writeHead(200, headersOf(`${call.service}-result`)).end(answer);
}
