import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../core/errors.ts";
import { serveNewSample } from "../sample/serve.ts";
import { layoutOf } from "../server/data-folder.ts";
import { diskOf } from "../server/disk.ts";
import { serveLfsBatch, serveLfsObject, signatureOf } from "./lfs.ts";
import { findRepository, HttpError } from "./repository.ts";
import { serveGit } from "./smart-http.ts";

type LocalGitServer = { url: string; secret: string; close(): Promise<void> };

/** Serves any repository of this machine at `<url>/<base64url of its path>`, to whoever has the secret. */
export async function startLocalGitServer(dataDir?: string): Promise<LocalGitServer> {
  const secret = randomBytes(32).toString("base64url");
  // Idle connections stay open, since a client may reuse one just as it is being closed.
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (request, response) => {
    route(url, secret, dataDir, request, response).catch((error) => {
      if (response.headersSent) return void response.destroy();
      const status = error instanceof HttpError ? error.status : 500;
      response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(`${messageOf(error)}\n`);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    secret,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

async function route(
  origin: string,
  secret: string,
  dataDir: string | undefined,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const url = new URL(origin + request.url);
  const [, encodedPath = "", resource = ""] = /^\/([\w=-]+)\/(.*)$/.exec(url.pathname) ?? [];
  const oid = /^info\/lfs\/objects\/([0-9a-f]{64})$/.exec(resource)?.[1];
  if (oid !== undefined) requireSignature(url, secret, request.method ?? "");
  else if (!isSame(request.headers.authorization ?? "", `Bearer ${secret}`)) throw new HttpError(401, "Wrong secret.");

  if (dataDir && request.method === "POST" && url.pathname === "/samples")
    return serveNewSample(layoutOf(dataDir).samples, response);
  if (dataDir && url.pathname === "/disk") return void response.end(JSON.stringify(diskOf(dataDir)));
  const repository = await findRepository(Buffer.from(encodedPath, "base64url").toString());
  if (oid !== undefined) return serveLfsObject(repository, oid, request, response);
  switch (`${request.method} ${resource}`) {
    case "GET info/refs":
      return serveGit(
        repository,
        { service: url.searchParams.get("service") ?? "", advertise: true },
        request,
        response,
      );
    case "POST git-upload-pack":
    case "POST git-receive-pack":
      return serveGit(repository, { service: resource, advertise: false }, request, response);
    case "POST info/lfs/objects/batch":
      return serveLfsBatch(repository, { url, secret }, request, response);
    default:
      throw new HttpError(404, `Nothing is served at ${resource}.`);
  }
}

function requireSignature(url: URL, secret: string, method: string): void {
  const expires = url.searchParams.get("expires") ?? "";
  const isSigned = isSame(url.searchParams.get("signature") ?? "", signatureOf(secret, method, url.pathname, expires));
  if (!isSigned || Number(expires) * 1000 < Date.now())
    throw new HttpError(403, "This link is not valid, or has expired.");
}

function isSame(given: string, expected: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}
