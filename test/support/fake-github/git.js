/** Real git over smart HTTP, behind the fake's tokens. */
import { spawn } from "node:child_process";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { identify, requireAccess } from "./auth.js";
import { Refusal } from "./openapi.js";

export async function serveGit(world, repository, { request, response, url, bytes }) {
  const advertises = request.method === "GET";
  const service = advertises ? url.searchParams.get("service") : url.pathname.split("/").at(-1);
  if (!/^git-(upload|receive)-pack$/.test(service)) throw new Refusal(404, "Not Found");
  const pair = Buffer.from(request.headers.authorization?.replace(/^Basic /, "") ?? "", "base64").toString();
  const caller = identify(world, pair.split(":")[1]);
  if (caller.kind === "nobody") throw new Refusal(401, "Authentication failed");
  const pushes = service === "git-receive-pack";
  requireAccess(caller, repository, ["contents", pushes ? "write" : "read"]);
  world.gitRequests.push({ repository, pushes, caller });

  const settings = [
    "uploadpack.allowReachableSHA1InWant=true",
    "receive.hideRefs=refs/pull",
    "receive.fsckObjects=true",
    "receive.denyCurrentBranch=updateInstead",
    `core.hooksPath=${join(import.meta.dirname, "hooks")}`,
  ];
  const rules = {
    LACKS_WORKFLOWS: caller.kind === "installation" && caller.permissions.workflows !== "write" ? "yes" : "",
    SIGNED_BRANCHES: repository.signatureRules.map(({ pattern }) => pattern).join(" "),
    SIGNED_COMMITS: [...repository.signedCommits].join(" "),
  };
  const args = [service.slice(4), "--stateless-rpc", ...(advertises ? ["--advertise-refs"] : []), repository.git.path];
  const protocol = request.headers["git-protocol"] ?? "";
  const git = spawn("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], {
    env: {
      PATH: process.env.PATH,
      GIT_CONFIG_GLOBAL: "/dev/null",
      GIT_CONFIG_NOSYSTEM: "1",
      GIT_PROTOCOL: protocol,
      ...rules,
    },
    stdio: ["pipe", "pipe", "ignore"],
  });
  git.stdin.on("error", () => {}).end(request.headers["content-encoding"] === "gzip" ? gunzipSync(bytes) : bytes);
  const output = await buffer(git.stdout);
  if (pushes && !advertises) void repository.announcePushes();
  response.writeHead(200, { "content-type": `application/x-${service}-${advertises ? "advertisement" : "result"}` });
  if (advertises && (pushes || !protocol.includes("version=2")))
    response.write(`00${(service.length + 15).toString(16)}# service=${service}\n0000`);
  response.end(output);
}
