import { setTimeout as delay } from "node:timers/promises";
import { LIVE_PREVIEW, type Preview, type PreviewGrant } from "../../core/contracts/previews.ts";
import { firstLine } from "../../core/text.ts";
import { openInBrowser } from "../browser-login.ts";
import { action, type Group } from "../command.ts";
import { CliError } from "../errors.ts";
import { followUntil, openFeed } from "../feed.ts";
import { atInitiative, findPreview, findTask, initiativeFilter } from "../find.ts";
import { text, toggle } from "../flags.ts";
import type { Session } from "../session.ts";
import { ago, shortId, shortSha, status } from "../terminal/format.ts";
import { isInteractive } from "../terminal/input.ts";
import { fields, paragraphs, table } from "../terminal/layout.ts";
import { note, safeLine, safeText } from "../terminal/output.ts";
import { transcriptPrinter } from "../views/transcript.ts";
import { byId, commandsOn, follow, itself } from "./shared.ts";

const CHECK_MS = 500;

async function namedOrLatest(session: Session, reference?: string): Promise<Preview> {
  if (reference !== undefined) return findPreview(session, reference);
  const query = { ...(await initiativeFilter(session)), order: "desc", limit: 1 } as const;
  const [latest] = (await session.api.call("GET /previews", { query })).items;
  if (!latest) throw new CliError("There is no preview. Start one with `cw preview start`.");
  return latest;
}

const onPreview = commandsOn("[preview]", namedOrLatest);

const subject = ({ taskId }: Preview) => (taskId ? `task ${shortId(taskId)}` : "branch");

const details = (shown: Preview) =>
  paragraphs(
    fields({
      Preview: shown.id,
      Of: subject(shown),
      Commit: shortSha(shown.commitSha),
      Command: shown.command,
      Status: status(shown.status),
    }),
    safeText(shown.message),
  );

const link = ({ url }: PreviewGrant) => `Open this within a minute:\n${safeLine(url)}`;

async function built({ api }: Session, started: Preview): Promise<Preview> {
  let [current, said] = [started, ""];
  while (current.status === "building") {
    if (current.message !== said) note(safeLine(current.message));
    said = current.message;
    await delay(CHECK_MS);
    current = await api.call("GET /previews/{id}", { id: current.id });
  }
  return current;
}

export const preview: Group = {
  commands: {
    start: action({
      summary: "Run the project's preview command on the branch, and print a link once it listens",
      scoped: true,
      options: {
        task: text("--task <task>", "on this task's result"),
        detach: toggle("-d, --detach", "do not wait for it"),
      },
      async run(session, _, options): Promise<Preview | (Preview & PreviewGrant)> {
        const { api } = session;
        const task = options.task === undefined ? undefined : await findTask(session, options.task);
        const id = task?.initiativeId ?? (await atInitiative(session)).id;
        const started = await api.call("POST /initiatives/{id}/previews", { id, body: { taskId: task?.id } });
        if (options.detach) return started;
        // The server refuses the grant, with the cause, if the preview has failed or stopped.
        const ready = await built(session, started);
        return { ...ready, ...(await api.call("POST /previews/{id}/grants", { id: ready.id })) };
      },
      show: (result) => paragraphs(details(result), "url" in result && link(result)),
    }),
    list: action({
      summary: "List previews",
      scoped: true,
      run: async (session) => session.api.all("GET /previews", { query: await initiativeFilter(session) }),
      show: table<Preview>(
        {
          id: ({ id }) => shortId(id),
          of: subject,
          status: (row) => status(row.status),
          started: ({ createdAt }) => ago(createdAt),
          note: ({ message }) => firstLine(message),
        },
        "No previews. Start one with `cw preview start`.",
      ),
    }),
    get: onPreview("Show a preview (default: the latest)", itself, { show: details }),
    open: onPreview(
      "Open it in the browser, and print the link",
      async ({ api, session, id }) => {
        const grant = await api.call("POST /previews/{id}/grants", { id });
        if (isInteractive() && !session.json && /^https?:\/\//.test(grant.url)) openInBrowser(grant.url);
        return grant;
      },
      { show: link },
    ),
    logs: onPreview(
      "Print what its setup and its command wrote",
      async ({ api, session, id }, options) => {
        const printer = transcriptPrinter(session.json);
        const feed = openFeed(session.connection, { route: "GET /runs/{id}/output", id }, printer.write);
        const isOver = async () => !LIVE_PREVIEW.includes((await api.call("GET /previews/{id}", { id })).status);
        await (options.follow ? followUntil(feed, isOver) : feed.catchUp());
        printer.end();
      },
      { options: { follow } },
    ),
    stop: onPreview("Stop it", byId("POST /previews/{id}/stop"), { show: details }),
  },
};
