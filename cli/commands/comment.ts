import type { Thread } from "../../core/contracts/review.ts";
import { action, type Group } from "../command.ts";
import { usageError } from "../errors.ts";
import { currentInitiative, findTask, findThread } from "../find.ts";
import { text, toggle } from "../flags.ts";
import type { Session } from "../session.ts";
import { shortId, status } from "../terminal/format.ts";
import { textOrStdin } from "../terminal/input.ts";
import { paragraphs } from "../terminal/layout.ts";
import { colors, indent, safeLine, safeText } from "../terminal/output.ts";
import { commandsOn } from "./shared.ts";

const onThread = commandsOn("<thread>", findThread);

const task = text("--task <task>", "a task's result, and not the initiative's branch");

async function placeOf(session: Session, reference: string | undefined): Promise<{ id: string; taskId?: string }> {
  if (reference === undefined) return { id: (await currentInitiative(session)).id };
  const { id, initiativeId } = await findTask(session, reference);
  return { id: initiativeId, taskId: id };
}

function threadDetails(thread: Thread): string {
  const state = status(thread.resolved ? "resolved" : "open");
  const place = safeLine(`${thread.path}:${thread.line}${thread.side === "old" ? " (old)" : ""}`);
  return [
    `${shortId(thread.id)}  ${colors.bold(place)}  ${state.paint(state.text)}${thread.sent ? ", sent" : ""}`,
    colors.dim(indent(safeText(thread.context).trimEnd(), "  │ ")),
    ...thread.comments.map(({ body }) => `  > ${indent(safeText(body), "    ").trim()}`),
  ].join("\n");
}

const settle = (summary: string, resolved: boolean) =>
  onThread(summary, ({ api, id }) => api.call("PATCH /threads/{id}", { id, body: { resolved } }), {
    show: threadDetails,
  });

export const comment: Group = {
  commands: {
    add: action({
      summary: "Comment on a line of a diff, given as path:line",
      args: "<place> <text>",
      scoped: true,
      options: { task, old: toggle("--old", "the line number is from before the change") },
      async run(session, args, options) {
        const [, path, line] = /^(.+):(\d+)$/s.exec(args.place) ?? [];
        if (!path) throw usageError(`Give the place as path:line, such as src/app.ts:12, and not "${args.place}".`);
        const { id, taskId } = await placeOf(session, options.task);
        const side = options.old ? "old" : "new";
        const body = { taskId, path, line: Number(line), side, body: await textOrStdin(args.text) } as const;
        return session.api.call("POST /initiatives/{id}/threads", { id, body });
      },
      show: threadDetails,
    }),
    list: action({
      summary: "List unresolved threads",
      scoped: true,
      options: { task, all: toggle("--all", "also resolved ones") },
      async run(session, _, options) {
        const { id, taskId } = await placeOf(session, options.task);
        const query = { taskId, resolved: options.all ? undefined : false, order: "asc" } as const;
        return session.api.all("GET /initiatives/{id}/threads", { id, query });
      },
      show: (threads) => paragraphs(...threads.map(threadDetails)) || "No comments.",
    }),
    reply: onThread(
      "Reply in a thread",
      async ({ api, id, text }) =>
        api.call("POST /threads/{id}/comments", { id, body: { body: await textOrStdin(text) } }),
      { arg: "<text>", show: threadDetails },
    ),
    resolve: settle("Resolve a thread", true),
    reopen: settle("Reopen a thread", false),
  },
};
