/** Signs in through the browser. The token is generated here, and only its hash goes to the page that approves it. */
import { spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { loginCode, TOKEN_PREFIX } from "../core/access.ts";
import { type Connection, checkedConnection, clientFor } from "./connection.ts";
import { CliError } from "./errors.ts";
import { isInteractive } from "./terminal/input.ts";
import { colors, note } from "./terminal/output.ts";

const POLL_MS = 1000;
const WAIT_MINUTES = 10;

/** The link is printed too, so a machine without a browser loses nothing. */
export function openInBrowser(link: string): void {
  const opener = process.platform === "darwin" ? "open" : "xdg-open";
  spawn(opener, [link], { stdio: "ignore", detached: true })
    .on("error", () => {})
    .unref();
}

async function isApproved(connection: Connection): Promise<boolean> {
  const headers = { authorization: `Bearer ${connection.token}` };
  const response = await fetch(clientFor(connection).url("GET /me"), { headers }).catch(() => undefined);
  await response?.body?.cancel();
  return response?.ok ?? false;
}

export async function loginThroughBrowser(url: string): Promise<Connection> {
  const token = TOKEN_PREFIX + randomBytes(32).toString("base64url");
  const connection = checkedConnection({ url, token, source: "flags" });
  await clientFor(connection).call("GET /health");
  const hash = createHash("sha256").update(token).digest("hex");
  const link = `${connection.url}/cli-login?${new URLSearchParams({ hash, machine: hostname() })}`;
  note(`Open this page, and enter the code ${colors.bold(loginCode(hash))}:\n\n  ${colors.cyan(link)}\n`);
  if (isInteractive()) openInBrowser(link);
  for (const deadline = Date.now() + WAIT_MINUTES * 60_000; Date.now() < deadline; await delay(POLL_MS))
    if (await isApproved(connection)) return connection;
  throw new CliError(`The sign-in was not approved within ${WAIT_MINUTES} minutes.`);
}
