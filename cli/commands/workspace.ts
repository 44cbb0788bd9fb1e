import { rmSync } from "node:fs";
import { plural } from "../../core/text.ts";
import { loginThroughBrowser } from "../browser-login.ts";
import { type Action, action, attach } from "../command.ts";
import { checkedConnection, clientFor } from "../connection.ts";
import { usageError } from "../errors.ts";
import { countOrNone, text, usdOrNone } from "../flags.ts";
import { loginFile } from "../paths.ts";
import { writePrivateFile } from "../private-file.ts";
import { spend } from "../terminal/format.ts";
import { readPiped, readSecret } from "../terminal/input.ts";
import { fields, paragraphs } from "../terminal/layout.ts";
import { safeLine, warn } from "../terminal/output.ts";
import { initiativeTable } from "../views/initiatives.ts";
import { runnerTable, workspaceDetails } from "../views/workspace.ts";
import { workspaceData } from "./workspace-data.ts";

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

export const status = action({
  async run({ api, connection }) {
    const [status, initiatives] = await Promise.all([
      api.call("GET /status"),
      api.all("GET /initiatives", { query: { status: "active" } }),
    ]);
    return { url: connection.url, ...status, initiatives };
  },
  show: (status) =>
    paragraphs(
      fields({
        Server: status.url,
        Workspace: status.workspace.name,
        "This month": spend(status.workspace.spentThisMonthUsd, status.workspace.monthlyBudgetUsd),
        Projects: status.projects,
        Accounts: `${status.usableAccounts} usable`,
        Agents: `${status.runningAgents} running`,
        Inbox: status.pendingMessages
          ? `${plural(status.pendingMessages, "new item")}: cw message list`
          : "nothing new",
      }),
      runnerTable(status.runners),
      status.initiatives.length > 0 && initiativeTable(status.initiatives),
    ),
});

const settings = action({
  options: {
    name: text("--name <name>", "rename it"),
    monthlyBudgetUsd: usdOrNone("--budget <usd>", 'the most to spend in a calendar month, or "none"'),
    outputRetentionDays: countOrNone("--retention <days>", 'how long to keep finished initiatives\' output, or "none"'),
  },
  run: ({ api }, _, body) =>
    Object.values(body).some((value) => value !== undefined)
      ? api.call("PATCH /workspace", { body })
      : api.call("GET /workspace"),
  show: workspaceDetails,
});

export const workspace: Action = (command) => {
  settings(command);
  attach(command, workspaceData);
};
