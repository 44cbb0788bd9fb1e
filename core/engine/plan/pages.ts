/** The pages of an initiative's brief. */
import type { z } from "zod";
import { type createPageSchema, pageSchema, type updatePageSchema } from "../../contracts/planning.ts";
import { invalid } from "../../errors.ts";
import type { PageRow } from "../../tables/replicated.ts";
import { checkVersion, type Decision } from "../kernel/decision.ts";

const MAX_PAGES = 1000;

function nextPosition(d: Decision, parentId: string | null): number {
  const [last] = d.pages.select(["position"], { parentId }, { orderBy: ["position"], descending: true, limit: 1 });
  return last ? last.position + 1 : 0;
}

export function addPage(d: Decision, { title, content, parentId = null }: z.output<typeof createPageSchema>): PageRow {
  if (d.pages.count({}) >= MAX_PAGES) throw invalid("An initiative is limited to 1,000 pages.");
  if (parentId) d.pages.require(parentId);
  const page = d.pages.insert({ title, content, parentId, position: nextPosition(d, parentId) });
  d.emit("page:saved", { pageId: page.id, version: page.version });
  return page;
}

export function savePage(
  d: Decision,
  { id, version, ...patch }: { id: string } & z.output<typeof updatePageSchema>,
): PageRow {
  const page = d.pages.require(id);
  checkVersion(page, version, pageSchema.parse(page));
  const moves = patch.parentId !== undefined && patch.parentId !== page.parentId;
  for (let ancestorId = moves ? patch.parentId : null; ancestorId; ancestorId = d.pages.require(ancestorId).parentId) {
    if (ancestorId === id) throw invalid("A page cannot be moved under itself.");
  }
  const position = patch.position ?? (moves ? nextPosition(d, patch.parentId ?? null) : undefined);
  if (d.pages.update(page, { ...patch, position })) d.emit("page:saved", { pageId: id, version: page.version });
  return page;
}

export function deletePage(d: Decision, { id }: { id: string }): void {
  const page = d.pages.require(id);
  for (const child of d.pages.find({ parentId: id }, { orderBy: ["position"] })) {
    savePage(d, { id: child.id, version: child.version, parentId: page.parentId });
  }
  d.pages.remove(page);
  d.emit("page:deleted", { pageId: id });
}
