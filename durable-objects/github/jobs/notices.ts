import type { ActionArgs } from "../../../core/engine/decide.ts";
import { type JobContext, send } from "./context.ts";

/** Tells the inbox only of a change, so that a notice that was dismissed does not come back with the next poll. */
export async function keepNotice(context: JobContext, initiativeId: string, news: ActionArgs<"notifyOfPullRequest">) {
  const id = `notice:${news.about}:${initiativeId}`;
  const value = JSON.stringify(news.notice);
  if (value === (context.store.memo.get(id)?.value ?? "null")) return;
  await send(context, initiativeId, "notifyOfPullRequest", news);
  context.store.memo.put({ id, initiativeId, value });
}
