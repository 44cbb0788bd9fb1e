import { type ApiClient, createClient } from "../core/api/client.ts";
import { messageOf } from "../core/errors.ts";
import { withoutEndSlashes } from "../core/text.ts";
import { CliError, codeOf, usageError } from "./errors.ts";
import { dataDirOf, loginFile } from "./paths.ts";
import { readPrivateFile } from "./private-file.ts";
import { runningServer } from "./server/data-folder.ts";

export type Connection = { url: string; token: string; source: "flags" | "environment" | "login" | "local" };

/** The server did not answer. Unlike a refusal, this may be temporary. */
export class UnreachableError extends CliError {}

const advice: Record<Connection["source"], { down: string; token: string }> = {
  flags: { down: "Check the address, and that the server is running.", token: "Check that it was copied whole." },
  environment: { down: "Check CW_URL, or start the server with `cw serve`.", token: "Check CW_TOKEN." },
  login: {
    down: "Start it with `cw serve`, or forget it with `cw logout`.",
    token: "Sign in again with `cw login`.",
  },
  local: { down: "Start it with `cw serve`.", token: "Restart `cw serve`." },
};

export function checkedConnection({ url, token, source }: Connection): Connection {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (!address || !/^https?:$/.test(address.protocol) || address.username || address.password)
    throw usageError(`The server's address must be an http or https URL without a password, like https://example.com.`);
  if (!/^[\x21-\x7e]+$/.test(token.trim())) throw usageError(`That is not a token. ${advice[source].token}`);
  return { url: withoutEndSlashes(`${address.origin}${address.pathname}`), token: token.trim(), source };
}

function storedConnection(): Connection | undefined {
  const login = readPrivateFile(loginFile(), ["url", "token"], "Run `cw login` again, or `cw logout`.");
  return login ? checkedConnection({ ...login, source: "login" }) : localConnection(dataDirOf());
}

export function localConnection(dataDir: string): Connection | undefined {
  const server = runningServer(dataDir);
  return server && { url: server.url, token: server.token, source: "local" };
}

/** CW_URL and CW_TOKEN, then what `cw login` stored, then the server running on the default data folder. */
export function findConnection(): Connection | undefined {
  const { CW_URL: url, CW_TOKEN: token } = process.env;
  if (url && token) return checkedConnection({ url, token, source: "environment" });
  const stored = storedConnection();
  if (token) {
    if (!stored) throw usageError("CW_TOKEN is set, but CW_URL is not.");
    return checkedConnection({ url: stored.url, token, source: "environment" });
  }
  // A stored token goes only to the server that it was stored for.
  if (url && withoutEndSlashes(url) !== stored?.url) throw usageError("CW_URL is set, but CW_TOKEN is not.");
  return stored;
}

export function requireConnection(): Connection {
  const connection = findConnection();
  if (connection) return connection;
  throw new CliError("No server is running here. Start one with `cw serve`, or sign in to one with `cw login`.");
}

const unreachable =
  ({ url, source }: Connection) =>
  (error: Error) => {
    const reason = codeOf(error.cause) ?? messageOf(error.cause ?? error);
    throw new UnreachableError(`Cannot reach the server at ${url} (${reason}). ${advice[source].down}`);
  };

/** `fetch`, with clear errors for a server that cannot be reached and for a token that is refused. */
export async function request(connection: Connection, url: string, init: RequestInit): Promise<Response> {
  const { token } = advice[connection.source];
  const response = await fetch(url, init).catch(unreachable(connection));
  if (response.status === 401) throw new CliError(`The server at ${connection.url} refused the token. ${token}`);
  if (response.status < 500 && response.headers.get("content-type")?.startsWith("text/html"))
    throw new CliError(`${connection.url} answered with a web page, so it is not a Coxswain server's address.`);
  return response;
}

export function clientFor(connection: Connection): ApiClient {
  // Reads the whole body at once, so that an answer that breaks off also counts as a lost connection.
  async function fetchWhole(url: string, init: RequestInit): Promise<Response> {
    const response = await request(connection, url, init);
    return new Response(response.body && (await response.arrayBuffer().catch(unreachable(connection))), response);
  }
  return createClient({ ...connection, fetch: fetchWhole });
}
