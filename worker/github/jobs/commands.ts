/** Carries out what people ask for in comments and with the label, if they may. */
import { AppError } from "../../../core/errors.ts";
import { type Command, HELP, parseCommand } from "../../../core/github/commands.ts";
import type { Job } from "../../../core/github/jobs.ts";
import { inert } from "../../../core/github/markdown.ts";
import { auditedCommand } from "./audit.ts";
import { answer, approve, pause, retry, status } from "./controls.ts";
import { type Connection, canWrite } from "./desk.ts";
import { type Asked, fix, plan, review } from "./new-work.ts";
import { comment } from "./posts.ts";

/** Anyone can comment, and some Markdown is slow to parse. */
const MAX_STRANGER_CHARS = 2000;
const MAX_REPLY_CHARS = 8000;

/** A string is the reply. Without one, a reaction shows that the command was taken. */
const handlers: Record<Command["name"], (line: Connection, asked: Asked) => Promise<unknown>> = {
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

/** Once for each issue, so that strangers cannot make the App write without end. */
const refuse = (line: Connection, number: number) =>
  comment(line, number, {
    key: `refused:${number}`,
    initiativeId: null,
    text: "Coxswain takes commands only from people with write access to this repository.",
  });

/** A broken rule is told to whoever asked. False if there was no need to reply. */
async function replied(
  line: Connection,
  asked: Pick<Asked, "id" | "number">,
  work: Promise<unknown>,
): Promise<boolean> {
  const text = await work.catch((error: unknown) => {
    if (!(error instanceof AppError) || error.status >= 500) throw error;
    line.store.link.delete({ madeBy: asked.id });
    return inert(error.message, MAX_REPLY_CHARS);
  });
  if (typeof text !== "string") return false;
  await comment(line, asked.number, { key: `reply:${asked.id}`, initiativeId: null, text });
  return true;
}

type CommentJob = Extract<Job, { kind: "comment" }>;

/** True if a command was taken without a reply. */
async function carryOut(line: Connection, id: string, job: CommentJob): Promise<boolean> {
  const { number, isPull, commentId, login, body } = job;
  const isAllowed = await canWrite(line, login);
  const command = parseCommand(isAllowed ? body : body.slice(0, MAX_STRANGER_CHARS));
  if (command && !isAllowed) await refuse(line, number);
  if (!command || !isAllowed) return false;
  const asked = { id, commentId, number, isPull, login, text: command.text };
  const work = auditedCommand(line, asked, command.name, () => handlers[command.name](line, asked));
  return !(await replied(line, asked, work));
}

export async function obeyComment(line: Connection, id: string, job: CommentJob): Promise<void> {
  const { store, github, repo } = line;
  if (!store.handled.get(id) && !(await carryOut(line, id, job))) return;
  // If the reaction fails, only that is tried again.
  store.handled.put({ id, at: Date.now() });
  await github.rest.reactions.createForIssueComment({ ...repo, comment_id: job.commentId, content: "+1" });
}

export async function obeyLabel(line: Connection, id: string, job: Extract<Job, { kind: "label" }>): Promise<void> {
  const { number, login } = job;
  if (!(await canWrite(line, login))) return refuse(line, number);
  const asked = { id, number, isPull: false, login, text: "" };
  const work = auditedCommand(line, asked, "plan", () => plan(line, asked, { byLabel: true }));
  await replied(line, asked, work);
}
