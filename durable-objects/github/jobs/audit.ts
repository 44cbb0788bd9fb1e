/** Records the `/cw` slash commands that people write on GitHub in the workspace's audit log. */

import type { Command } from "../../../core/github/commands.ts";
import { withAuditEntry } from "../../shared/audit.ts";
import { sha256 } from "../../shared/crypto.ts";
import type { Connection } from "./context.ts";
import type { SlashCommand } from "./new-work.ts";

/** The log's words for each slash command. Null is for one that changes nothing, and so is not logged. */
const summaries: Record<Command["name"], string | null> = {
  plan: "Ask for a plan",
  approve: "Approve a plan or a task",
  answer: "Respond to an inbox item",
  pause: "Pause an initiative",
  retry: "Resume and retry",
  review: "Ask for a review",
  fix: "Ask for a fix",
  status: null,
  help: null,
};

/** All tries of a job share one entry. */
export async function auditedCommand<Result>(
  connection: Connection,
  asked: Pick<SlashCommand, "id" | "number" | "login">,
  name: Command["name"],
  carryOut: () => Promise<Result>,
): Promise<Result> {
  const { workspaceId, projectId, repo } = connection;
  const summary = summaries[name];
  if (summary === null) return carryOut();
  const id = await sha256(`${projectId} ${asked.id}`);
  const place = `${repo.owner}/${repo.repo}#${asked.number}`;
  const entry = { id, workspaceId, login: asked.login, via: "GitHub", action: `/cw ${name}`, summary };
  return withAuditEntry(connection, { ...entry, path: place, subject: place, fields: [] }, carryOut, () => ({
    status: 200,
  }));
}
