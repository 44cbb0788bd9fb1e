/** Posts each comment once, however often its job is tried. A hidden marker lets a retry find an earlier post. */
import { MARKER } from "../../../core/github/deliveries.ts";
import { MAX_BODY_CHARS } from "../../../core/github/progress-view.ts";
import { isoTime, newId } from "../../../core/tables/columns.ts";
import { head } from "../../../core/text.ts";
import { sha256 } from "../../shared/crypto.ts";
import { absentOn } from "../clients.ts";
import type { Connection } from "./context.ts";

/** For the difference between GitHub's clock and ours. */
export const CLOCK_MARGIN_MS = 5 * 60_000;

type Post = { key: string; initiativeId: string | null; text: string };
type Place = {
  create(body: string): Promise<{ data: { id: number } }>;
  list(since: string): Promise<{ id: number; body?: string | null }[]>;
};

const markerOf = (nonce: string) => `${MARKER}:${nonce} -->`;
const marked = (nonce: string, text: string) => `${markerOf(nonce)}\n\n${head(text, MAX_BODY_CHARS)}`;

export async function postOnce({ store }: Connection, { key, initiativeId, text }: Post, place: Place): Promise<void> {
  const earlier = store.post.get(key);
  if (earlier?.githubId) return;
  const post = earlier ?? { id: key, initiativeId, at: Date.now(), nonce: newId(), githubId: null, hash: null };
  store.post.put(post);
  const candidates = earlier ? await place.list(isoTime(post.at - CLOCK_MARGIN_MS)) : [];
  const found = candidates.find(({ body }) => body?.startsWith(markerOf(post.nonce)));
  const { id } = found ?? (await place.create(marked(post.nonce, text))).data;
  store.post.update(key, { githubId: id, hash: found ? null : await sha256(text) });
}

export const commentsSince = ({ github, repo }: Connection, number: number, since: string) =>
  github.paginate(github.rest.issues.listComments, { ...repo, issue_number: number, since, per_page: 100 });

export function comment(connection: Connection, number: number, post: Post): Promise<void> {
  return postOnce(connection, post, {
    create: (body) => connection.github.rest.issues.createComment({ ...connection.repo, issue_number: number, body }),
    list: (since) => commentsSince(connection, number, since),
  });
}

/** Posts the comment or edits it in place, and posts it anew if someone has deleted it. */
export async function keepComment(connection: Connection, number: number, post: Post): Promise<void> {
  await comment(connection, number, post);
  const stored = connection.store.post.get(post.key);
  const hash = await sha256(post.text);
  if (!stored?.githubId || stored.hash === hash) return;
  const edit = { ...connection.repo, comment_id: stored.githubId, body: marked(stored.nonce, post.text) };
  if (await connection.github.rest.issues.updateComment(edit).catch(absentOn(404)))
    return connection.store.post.update(post.key, { hash });
  connection.store.post.delete({ id: post.key });
  await comment(connection, number, post);
}

export function replyInThread(connection: Connection, pullNumber: number, threadId: number, post: Post): Promise<void> {
  const { github } = connection;
  const pull = { ...connection.repo, pull_number: pullNumber };
  return postOnce(connection, post, {
    create: (body) => github.rest.pulls.createReplyForReviewComment({ ...pull, comment_id: threadId, body }),
    list: (since) => github.paginate(github.rest.pulls.listReviewComments, { ...pull, since, per_page: 100 }),
    // A thread that has been deleted needs no reply.
  }).catch(absentOn(404));
}

export const itemPostKey = (item: { id: string }) => `item:${item.id}`;
