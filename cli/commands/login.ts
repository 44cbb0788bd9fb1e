import { rmSync } from "node:fs";
import { loginThroughBrowser } from "../browser-login.ts";
import { action } from "../command.ts";
import { checkedConnection, clientFor } from "../connection.ts";
import { usageError } from "../errors.ts";
import { text } from "../flags.ts";
import { loginFile } from "../paths.ts";
import { writePrivateFile } from "../private-file.ts";
import { readPiped, readSecret } from "../terminal/input.ts";
import { safeLine, warn } from "../terminal/output.ts";

export const login = action({
  options: {
    url: text("--url <url>", "the server's address, or its whole sign-in link (default: CW_URL)"),
    token: text("--token <token>", "in place of the browser; - for a prompt. One that is piped in is used too"),
  },
  async run(_session, _args, { url = process.env.CW_URL, token }) {
    if (!url) throw usageError("Give the server's address with --url.");
    const inLink = new URLSearchParams(url.split("#")[1]).get("token");
    const given = token === "-" ? await readSecret("Token") : (token ?? inLink ?? (await readPiped()));
    const connection = given
      ? checkedConnection({ url, token: given, source: "flags" })
      : await loginThroughBrowser(url);
    const workspace = await clientFor(connection).call("GET /workspace");
    writePrivateFile(loginFile(), { url: connection.url, token: connection.token });
    if (process.env.CW_TOKEN) warn("CW_TOKEN is set, and is used in place of this login for as long as it is.");
    return { url: connection.url, workspace };
  },
  show: ({ url, workspace }) => safeLine(`Signed in to ${workspace.name} at ${url}.`),
});

export const logout = action({
  async run() {
    rmSync(loginFile(), { force: true });
    return { signedIn: false };
  },
  show: () => "Signed out.",
});
