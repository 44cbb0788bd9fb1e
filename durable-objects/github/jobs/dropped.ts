/** Reports a slash command that failed for good, so that nobody goes on waiting for it. */

import { sanitize } from "../../../core/github/markdown.ts";
import type { Job } from "../../../core/tables/github-object.ts";
import { HOUR_MS } from "../../../core/time.ts";
import { connect, type JobContext, send } from "./context.ts";
import { linkedTo } from "./links.ts";
import { comment } from "./posts.ts";

const MAX_REASON_CHARS = 1000;

export function dropCommand(context: JobContext, id: string, job: { number: number; login: string }, reason: string) {
  // Remove the link that it began, which would otherwise hide the initiative that the next slash command makes.
  context.store.link.delete({ madeBy: id });
  const title = `A command from ${job.login} on #${job.number} was given up`;
  // The writer's access may not have been checked yet, so each issue gets at most one such report an hour.
  const key = `${job.number}:${Math.floor(Date.now() / HOUR_MS)}`;
  context.schedule({ kind: "dropped", key, number: job.number, title, reason });
}

/** Tells the inbox before GitHub, since whatever made the slash command fail may make the reply fail too. */
export async function reportDropped(context: JobContext, job: Extract<Job, { kind: "dropped" }>): Promise<void> {
  const { key, number, title, reason } = job;
  const body = `${reason}\n\nGive it again once that is mended.`;
  const [linked] = await linkedTo(context, number);
  if (linked)
    await send(
      context,
      linked.link.id,
      "notifyOfPullRequest",
      { about: "command", notice: { title, body } },
      `dropped:${key}`,
    );
  const connection = await connect(context);
  const text = sanitize(`**${title}.** ${body}`, MAX_REASON_CHARS);
  if (connection) await comment(connection, number, { key: `dropped:${key}`, initiativeId: null, text });
}
