import type { Paged } from "../../core/contracts/common.ts";
import { MAX_PAGE_SIZE } from "../../core/limits.ts";

/** Updates a list that grows only at its end. Pages whose items can no longer change are not fetched again. */
export async function refreshGrowingList<Item extends { id: string }>(
  known: readonly Item[],
  isSettled: (item: Item) => boolean,
  readPage: (query: { page: number; limit: number }) => Promise<Paged<Item>>,
): Promise<Item[]> {
  const firstOpen = known.findIndex((item, index) => !isSettled(item) || index === known.length - 1);
  const keptPages = Math.floor(Math.max(0, firstOpen) / MAX_PAGE_SIZE);
  const keptCount = keptPages * MAX_PAGE_SIZE;
  const list = known.slice(0, keptCount);
  for (let page = keptPages + 1; ; page++) {
    const { items, total } = await readPage({ page, limit: MAX_PAGE_SIZE });
    list.push(...items);
    // A late item has shifted the positions of the others, so the pages that were kept cannot be trusted.
    if (keptCount > 0 && list[keptCount]?.id !== known[keptCount]?.id)
      return refreshGrowingList([], isSettled, readPage);
    if (items.length < MAX_PAGE_SIZE || list.length >= total) return list;
  }
}
