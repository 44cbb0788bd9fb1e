/** Carries out what people ask for in comments and with the label, if they may. */
import { AppError } from "../../../core/errors.ts";
import { type Command, HELP, parseCommand } from "../../../core/github/commands.ts";
import { sanitize } from "../../../core/github/markdown.ts";
import type { Job } from "../../../core/tables/github-object.ts";
import { auditedCommand } from "./audit.ts";
import { type Connection, canWrite } from "./context.ts";
import { answer, approve, pause, retry, status } from "./controls.ts";
import { fix, plan, review, type SlashCommand } from "./new-work.ts";
import { comment } from "./posts.ts";

/** How much is read of a comment from someone without write access, since some Markdown is slow to parse. */
const MAX_STRANGER_CHARS = 2000;
const MAX_REPLY_CHARS = 8000;

/** A handler that returns a string has it posted as a reply. Otherwise the comment gets a thumbs-up. */
const handlers: Record<Command["name"], (connection: Connection, asked: SlashCommand) => Promise<unknown>> = {
  plan,
  approve,
  answer,
  status,
  pause,
  retry,
  review,
  fix,
  help: async () => HELP,
};

/** Posts the refusal only once for each issue, so that strangers cannot make the App post without end. */
const refuse = (connection: Connection, number: number) =>
  comment(connection, number, {
    key: `refused:${number}`,
    initiativeId: null,
    text: "Coxswain takes commands only from people with write access to this repository.",
  });

/** Posts the work's text, or the reason why it was refused, as a reply. Returns whether there was a reply. */
async function replied(
  connection: Connection,
  asked: Pick<SlashCommand, "id" | "number">,
  work: Promise<unknown>,
): Promise<boolean> {
  const text = await work.catch((error: unknown) => {
    if (!(error instanceof AppError) || error.status >= 500) throw error;
    connection.store.link.delete({ madeBy: asked.id });
    return sanitize(error.message, MAX_REPLY_CHARS);
  });
  if (typeof text !== "string") return false;
  await comment(connection, asked.number, { key: `reply:${asked.id}`, initiativeId: null, text });
  return true;
}

type CommentJob = Extract<Job, { kind: "comment" }>;

/** Returns true if a slash command was carried out with no reply, and so needs a reaction. */
async function carryOut(connection: Connection, id: string, job: CommentJob): Promise<boolean> {
  const { number, isPull, commentId, login, body } = job;
  const isAllowed = await canWrite(connection, login);
  const command = parseCommand(isAllowed ? body : body.slice(0, MAX_STRANGER_CHARS));
  if (command && !isAllowed) await refuse(connection, number);
  if (!command || !isAllowed) return false;
  const asked = { id, commentId, number, isPull, login, text: command.text };
  const work = auditedCommand(connection, asked, command.name, () => handlers[command.name](connection, asked));
  return !(await replied(connection, asked, work));
}

export async function handleComment(connection: Connection, id: string, job: CommentJob): Promise<void> {
  const { store, github, repo } = connection;
  if (!store.handled.get(id) && !(await carryOut(connection, id, job))) return;
  // If the reaction fails, only that is tried again.
  store.handled.put({ id, at: Date.now() });
  await github.rest.reactions.createForIssueComment({ ...repo, comment_id: job.commentId, content: "+1" });
}

export async function handleLabel(
  connection: Connection,
  id: string,
  job: Extract<Job, { kind: "label" }>,
): Promise<void> {
  const { number, login } = job;
  if (!(await canWrite(connection, login))) return refuse(connection, number);
  const asked = { id, number, isPull: false, login, text: "" };
  const work = auditedCommand(connection, asked, "plan", () => plan(connection, asked, { byLabel: true }));
  await replied(connection, asked, work);
}
