/** Tells people of a command that was given up, so that nobody waits for it. */
import type { Job } from "../../../core/github/jobs.ts";
import { inert } from "../../../core/github/markdown.ts";
import { HOUR_MS } from "../../../core/time.ts";
import { connect, type JobContext, tell } from "./context.ts";
import { linkedTo } from "./links.ts";
import { comment } from "./posts.ts";

const MAX_REASON_CHARS = 1000;

export function dropCommand(context: JobContext, id: string, job: { number: number; login: string }, reason: string) {
  // A link that stayed half made would keep the next command's initiative from being shown.
  context.store.link.delete({ madeBy: id });
  const title = `A command from ${job.login} on #${job.number} was given up`;
  // Anyone can write a comment, and it may have failed before its writer was checked. So one an hour for each issue.
  const key = `${job.number}:${Math.floor(Date.now() / HOUR_MS)}`;
  context.owe({ kind: "dropped", key, number: job.number, title, reason });
}

/** The inbox comes first, since what stopped the command may stop the reply too. */
export async function reportDropped(context: JobContext, job: Extract<Job, { kind: "dropped" }>): Promise<void> {
  const { key, number, title, reason } = job;
  const body = `${reason}\n\nGive it again once that is mended.`;
  const [linked] = await linkedTo(context, number);
  if (linked)
    await tell(
      context,
      linked.link.id,
      "notifyOfPullRequest",
      { about: "command", notice: { title, body } },
      `dropped:${key}`,
    );
  const connection = await connect(context);
  const text = inert(`**${title}.** ${body}`, MAX_REASON_CHARS);
  if (connection) await comment(connection, number, { key: `dropped:${key}`, initiativeId: null, text });
}
