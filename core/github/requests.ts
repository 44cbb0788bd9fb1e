/** Turns requests made on GitHub into goals and task descriptions for agents. */
import { MAX_TEXT_BYTES } from "../limits.ts";
import { byteLength, firstLine, head, listOf, tail } from "../text.ts";
import { fixUpKey } from "./fix-ups.ts";
import { quoteForAgent, visiblePart } from "./markdown.ts";
import { paragraphs } from "./progress-view.ts";

type Authored = { number: number; title: string; body?: string | null; user: { login: string } | null };

export const oneLine = (text: string, maxChars = 200) =>
  head(
    text
      .toWellFormed()
      .replace(/[\s\p{Cc}]+/gu, " ")
      .trim(),
    maxChars,
  );

export function quoteOpening(noun: string, { number, title, body, user }: Authored, maxChars?: number): string {
  const text = paragraphs(`**${title}**`, visiblePart(body ?? ""));
  return quoteForAgent(`${noun} #${number} by ${user?.login ?? "a deleted user"}`, text, maxChars);
}

export const quoteComment = (login: string, text: string, maxChars?: number) =>
  quoteForAgent(`a comment by ${login}`, visiblePart(text), maxChars);

/** Halves the length allowed for each quoted part until the whole text fits in a task's description. */
function fitting(write: (maxChars: number) => string): string {
  let maxChars = 40_000;
  while (maxChars > 100 && byteLength(write(maxChars)) > MAX_TEXT_BYTES) maxChars = Math.floor(maxChars / 2);
  const text = write(maxChars);
  return byteLength(text) > MAX_TEXT_BYTES ? head(text, MAX_TEXT_BYTES / 4) : text;
}

export function fixTask(commentId: number, login: string, request: string) {
  return {
    key: `fix-${commentId}`,
    name: oneLine(firstLine(visiblePart(request).trim()), 72) || "Make the requested change",
    description: fitting((maxChars) =>
      paragraphs(
        "Make this change to the pull request, whose branch you are on.",
        quoteComment(login, request, maxChars),
      ),
    ),
  };
}

type LineComment = {
  path: string;
  body: string;
  diff_hunk: string;
  side?: string;
  line?: number | null;
  original_line?: number | null;
};

export function reviewTask(review: { id: number; login: string; body: string }, comments: readonly LineComment[]) {
  const describe = (comment: LineComment, maxChars: number) => {
    const line = comment.line ?? comment.original_line;
    const place = line ? `, line ${line}${comment.side === "LEFT" ? " of the old text" : ""}` : "";
    const hunk = tail(comment.diff_hunk.split("\n").slice(-6).join("\n"), Math.min(1500, maxChars));
    const text = paragraphs(
      `${comment.path}${place}`,
      hunk.replace(/^/gm, "    "),
      head(visiblePart(comment.body), maxChars),
    );
    return quoteForAgent("a line comment", text, 50_000);
  };
  return {
    key: `review-${review.id}`,
    name: `Address the review by ${review.login}`,
    description: fitting((maxChars) =>
      paragraphs(
        "A reviewer of the pull request asks for changes. Address each point, or say in your summary why you should not.",
        review.body.trim() !== "" && quoteForAgent(`the review by ${review.login}`, visiblePart(review.body), maxChars),
        ...comments.map((comment) => describe(comment, maxChars)),
      ),
    ),
  };
}

export function fixUpTask(sha: string, failures: readonly { name: string; log: string }[]) {
  return {
    key: fixUpKey(sha),
    name: oneLine(`Fix what fails in ${listOf([...new Set(failures.map(({ name }) => name))], 3)}`),
    description: fitting((maxChars) =>
      paragraphs(
        `Checks failed on the pull request's commit ${sha}. Find the cause and fix it. Do not delete, skip or weaken a check to get a pass. If the cause is outside the repository, such as an outage or a missing credential, say so with report_blocked.`,
        ...failures.map(({ name, log }) =>
          quoteForAgent("a failed check and the end of its log", paragraphs(oneLine(name), tail(log, maxChars))),
        ),
      ),
    ),
  };
}
