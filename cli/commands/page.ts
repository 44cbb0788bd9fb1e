import type { PageSummary } from "../../core/contracts/planning.ts";
import { action, type Group } from "../command.ts";
import { atInitiative, findPage } from "../find.ts";
import { clearableText, integer, text } from "../flags.ts";
import type { Session } from "../session.ts";
import { editText } from "../terminal/editor.ts";
import { ago, shortId } from "../terminal/format.ts";
import { readText } from "../terminal/input.ts";
import { table } from "../terminal/layout.ts";
import { safeLine, safeText } from "../terminal/output.ts";
import { byId, changes, commandsOn, deletion } from "./shared.ts";

const onPage = commandsOn("<page>", findPage);

const options = {
  file: text("--file <path>", "its Markdown; - for standard input"),
  parent: clearableText("--parent <page>", "the page that it goes under"),
};

async function contentAndParent(session: Session, { file, parent }: { file?: string; parent?: string | null }) {
  return { content: file && (await readText(file)), parentId: parent && (await findPage(session, parent)).id };
}

const pageLine = ({ id, title, version }: PageSummary) =>
  safeLine(`Page ${title} (${shortId(id)}): version ${version}`);

function asTree(pages: PageSummary[], parentId: string | null = null, depth = 0): PageSummary[] {
  return pages
    .filter((page) => page.parentId === parentId)
    .flatMap((page) => [{ ...page, title: "  ".repeat(depth) + page.title }, ...asTree(pages, page.id, depth + 1)]);
}

const pageTable = table<PageSummary>(
  {
    id: ({ id }) => shortId(id),
    title: ({ title }) => title,
    version: ({ version }) => version,
    updated: ({ updatedAt }) => ago(updatedAt),
  },
  "No pages.",
);

export const page: Group = {
  commands: {
    list: action({
      summary: "List an initiative's pages",
      scoped: true,
      run: async (session) => session.api.all("GET /initiatives/{id}/pages", await atInitiative(session)),
      show: (pages) => pageTable(asTree(pages)),
    }),
    create: action({
      summary: "Add a page",
      args: "<title>",
      scoped: true,
      options,
      async run(session, { title }, values) {
        const body = { title, ...(await contentAndParent(session, values)) };
        return session.api.call("POST /initiatives/{id}/pages", { ...(await atInitiative(session)), body });
      },
      show: pageLine,
    }),
    "get|show": onPage("Print a page's Markdown", byId("GET /pages/{id}"), {
      show: ({ content }) => safeText(content).replace(/\n$/, ""),
    }),
    update: onPage(
      "Replace, rename or move a page",
      async ({ api, session, id, item }, { version = item.version, ...values }) => {
        const { title, position } = changes(values);
        const body = { version, title, position, ...(await contentAndParent(session, values)) };
        return api.call("PATCH /pages/{id}", { id, body });
      },
      {
        options: {
          ...options,
          title: text("--title <title>", "rename it"),
          position: integer("--position <number>", "its place among its siblings, from 0", 0),
          version: integer("--if-version <number>", "refuse if the page has changed since this version"),
        },
        show: pageLine,
      },
    ),
    edit: onPage(
      "Edit a page in $EDITOR",
      async ({ api, id }) => {
        const { content, version } = await api.call("GET /pages/{id}", { id });
        return editText("page.md", content, (content) =>
          api.call("PATCH /pages/{id}", { id, body: { version, content } }),
        );
      },
      { show: pageLine },
    ),
    delete: deletion(onPage, "Delete a page; its children move up", "pages", ({ title }) => `the page ${title}`),
  },
};
