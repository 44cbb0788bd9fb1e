import { z } from "zod";
import { AppError, invalid } from "../../errors.ts";
import { viewOf } from "../kernel/queries.ts";
import { planTaskOf } from "../plan/whole-plan.ts";
import { defineTool } from "./role.ts";

export const readPage = defineTool(
  { name: "read_page", description: "Read one page of the initiative's brief, by its id or its title.", writes: false },
  z.strictObject({ page: z.string() }),
  (d, _agent, input) => {
    const page = d.pages.get(input.page) ?? d.pages.first({ title: input.page });
    if (page) return `# ${page.title}\n\n${page.content}`;
    const titles = d.pages.select(["title"], {}).map(({ title }) => title);
    throw invalid(`There is no page "${input.page}". The pages are: ${titles.join(", ") || "none"}.`);
  },
);

export const readTask = defineTool(
  { name: "read_task", description: "Read one task of the plan in full, with what became of it.", writes: false },
  z.strictObject({ key: z.string() }),
  (d, _agent, { key }) => {
    const execution = d.executions.get(key) ?? d.executions.first({ key });
    if (!execution) throw new AppError("NOT_FOUND", `This initiative has no task "${key}".`);
    const { status, summary, error } = execution;
    return JSON.stringify({ ...planTaskOf(viewOf(d, execution)), status, summary, error }, null, 1);
  },
);
