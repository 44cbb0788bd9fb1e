/** `/cw review`: hands a pull request's diff to a reviewer, and posts what it submits. */
import type { ReviewRequest } from "../../../core/engine/roles/reviewer.ts";
import { AppError } from "../../../core/errors.ts";
import { reviewComments, reviewSummary } from "../../../core/github/item-view.ts";
import { paragraphs } from "../../../core/github/progress-view.ts";
import { quoteComment, quoteOpening } from "../../../core/github/requests.ts";
import { plural } from "../../../core/text.ts";
import { isRefusedWith } from "../clients.ts";
import { type Connection, send } from "./context.ts";
import { isActive } from "./links.ts";
import { postOnce } from "./posts.ts";
import { getPull, type LinkedPull, type Pull } from "./pull.ts";

const MAX_PATCH_CHARS = 200_000;
const MAX_DIFF_CHARS = 5_000_000;

/** Uses GitHub's patches and not git's, since GitHub checks the lines of a review's comments against its own. */
async function readFiles({ github, repo }: Connection, pull: Pull): Promise<ReviewRequest["files"]> {
  let room = MAX_DIFF_CHARS;
  return github.paginate(
    github.rest.pulls.listFiles,
    { ...repo, pull_number: pull.number, per_page: 100 },
    ({ data }) =>
      data.map(({ filename, status, patch = "" }) => {
        const kept = patch.length <= Math.min(room, MAX_PATCH_CHARS) ? patch : "";
        room -= kept.length;
        return { path: filename, status, patch: kept };
      }),
  );
}

export async function reviewRequest(connection: Connection, pull: Pull, asked: { login: string; text: string }) {
  const files = await readFiles(connection, pull);
  if ((await getPull(connection, pull.number)).head.sha !== pull.head.sha)
    throw new AppError("UNAVAILABLE", "The pull request moved while its diff was being read.");
  const unlisted = pull.changed_files - files.length;
  const instructions = paragraphs(
    `Review pull request #${pull.number}.`,
    quoteOpening("pull request", pull),
    asked.text !== "" &&
      `The person who asked for the review added a focus.\n\n${quoteComment(asked.login, asked.text)}`,
    unlisted > 0 && `GitHub does not list ${plural(unlisted, "more changed file")}. Say so in your summary.`,
  );
  return { head: { ref: `refs/pull/${pull.number}/head`, sha: pull.head.sha }, instructions, files };
}

/** The review is always of the kind COMMENT, since an agent should neither approve nor block a pull request. */
export async function postReview(connection: Connection, followed: LinkedPull): Promise<void> {
  const { link, progress, pull } = followed;
  const review = progress.review?.submitted;
  if (!progress.review || !review || progress.runningAgents > 0 || !isActive(followed)) return;
  const { github } = connection;
  const target = { ...connection.repo, pull_number: pull.number };
  const { sha } = progress.review.head;
  const post = (key: string, anchored: boolean) =>
    postOnce(
      connection,
      { key: `${key}:${link.id}`, initiativeId: link.id, text: reviewSummary(review, { sha, anchored }) },
      {
        list: () => github.paginate(github.rest.pulls.listReviews, { ...target, per_page: 100 }),
        create: (body) =>
          github.rest.pulls.createReview({
            ...target,
            event: "COMMENT",
            body,
            ...(anchored && { commit_id: sha, comments: reviewComments(review) }),
          }),
      },
    );
  await post("review", true).catch((error: unknown) => {
    // A forced push has taken the reviewed lines away. The findings are still worth having.
    if (!isRefusedWith(error, 422)) throw error;
    return post("unanchored-review", false);
  });
  await send(connection, link.id, "finishInitiative", undefined);
}
