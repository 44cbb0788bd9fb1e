import { plural } from "../../core/text.ts";
import { type Action, action, attach } from "../command.ts";
import { countOrNone, text, usdOrNone } from "../flags.ts";
import { fields, paragraphs } from "../terminal/layout.ts";
import { initiativeTable } from "../views/initiatives.ts";
import { monthSpend, runnerTable, workspaceDetails } from "../views/workspace.ts";
import { workspaceData } from "./workspace-data.ts";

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
        "This month": monthSpend(status.workspace),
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
