/** Puts the commands given on GitHub in the workspace's audit log. */
import { eq } from "drizzle-orm";
import { AppError } from "../../../core/errors.ts";
import type { Command } from "../../../core/github/commands.ts";
import { auditTable } from "../../../core/tables/team.ts";
import { sha256 } from "../../shared/crypto.ts";
import type { Connection } from "./context.ts";
import type { Asked } from "./new-work.ts";

/** Null for a command that changes nothing. */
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

/** As with the API, the entry is written first and a refusal takes it back. A job that is tried again has one entry. */
export async function auditedCommand<Result>(
  { db, workspaceId, projectId, repo }: Connection,
  asked: Pick<Asked, "id" | "number" | "login">,
  name: Command["name"],
  carryOut: () => Promise<Result>,
): Promise<Result> {
  const summary = summaries[name];
  if (summary === null) return carryOut();
  const id = await sha256(`${projectId} ${asked.id}`);
  const place = `${repo.owner}/${repo.repo}#${asked.number}`;
  const entry = { id, workspaceId, login: asked.login, via: "GitHub", action: `/cw ${name}`, summary };
  await db
    .insert(auditTable)
    .values({ ...entry, path: place, subject: place, fields: [] })
    .onConflictDoNothing();
  const result = await carryOut().catch(async (error: unknown) => {
    if (error instanceof AppError && error.status < 500) await db.delete(auditTable).where(eq(auditTable.id, id));
    throw error;
  });
  await db
    .update(auditTable)
    .set({ status: 200 })
    .where(eq(auditTable.id, id))
    // The command has had its effect, and an error now would have it carried out again.
    .catch(() => {});
  return result;
}
