import { z } from "zod";
import type { SubmittedReview } from "../../contracts/review.ts";
import { invalid } from "../../errors.ts";
import { numberPatchLines } from "../../patch.ts";
import type { AgentRow } from "../../tables/replicated.ts";
import { ONLY_ROW } from "../../tables/store.ts";
import { head, listOf } from "../../text.ts";
import type { Decision } from "../kernel/decision.ts";
import { assignedRole, markSubmitted, startAssignment } from "./assignments.ts";
import { REVIEWER_PROMPT } from "./reviewer-prompt.ts";
import { defineTool } from "./role.ts";

/** A reviewer reads one pull request, and submits a review that is then posted on GitHub. */
export const reviewer = assignedRole({
  systemPrompt: REVIEWER_PROMPT,
  readsUntrustedCode: true,
  assign: reviewerBrief,
  tools: () => [readDiff, submitReview],
});

const MAX_INLINE_DIFF_CHARS = 150_000;
const MAX_COMMENTS = 50;
const MAX_COMMENT_CHARS = 4000;
const MAX_SUMMARY_CHARS = 16_000;

export type ReviewRequest = {
  head: { ref: string; sha: string };
  instructions: string;
  /** `patch` is empty for a file whose diff the host does not show. */
  files: { path: string; status: string; patch: string }[];
};

/** An initiative reviews one pull request, so a second call does nothing. */
export function startReviewer(d: Decision, { head, instructions, files }: ReviewRequest): void {
  if (d.store.pullReview.get(ONLY_ROW)) return;
  d.store.pullReview.put({ id: ONLY_ROW, head, submitted: null });
  for (const { path, ...file } of files) d.store.reviewedFile.put({ id: path, ...file });
  startAssignment(d, "reviewer", instructions);
}

function reviewerBrief(d: Decision, _agent: AgentRow, instructions: string | null) {
  const review = d.store.pullReview.get(ONLY_ROW);
  if (!review) throw invalid("The initiative reviews no pull request.");
  let room = MAX_INLINE_DIFF_CHARS;
  const diffs = d.store.reviewedFile.find({}, { orderBy: ["id"] }).map((file) => {
    const text = file.patch.length < room ? numbered(file.patch) : undefined;
    room -= text?.length ?? 0;
    return `${JSON.stringify(file.id)} (${file.status})\n${text ?? "Use read_diff for this one."}`;
  });
  const sections = [
    instructions,
    "# The diff\n\nEach line starts with its number in the old file and in the new one.",
    ...diffs,
  ];
  return { assignment: sections.join("\n\n"), head: review.head };
}

function numbered(patch: string): string {
  const lines = numberPatchLines(patch).map((line) => `${line.old ?? ""}\t${line.new ?? ""}\t${line.text}`);
  return lines.join("\n") || "No diff is shown: it is binary, too large or only renamed. It takes no line comments.";
}

const readDiff = defineTool(
  { name: "read_diff", description: "Read one file's diff, with its line numbers.", writes: false },
  z.strictObject({ path: z.string() }),
  (d, _agent, { path }) => {
    const file = d.store.reviewedFile.get(path);
    if (!file) throw invalid(`The pull request does not change "${path}".`);
    return numbered(file.patch);
  },
);

/** GitHub refuses a whole review for one comment on a line outside the diff, so each is checked here first. */
function anchorProblem(d: Decision, { path, side, line, body }: SubmittedReview["comments"][number]): string[] {
  const file = d.store.reviewedFile.get(path);
  if (!file) return [`The pull request does not change "${path}".`];
  if (body.trim() === "") return [`The comment on line ${line} of "${path}" is empty.`];
  const shown = numberPatchLines(file.patch).flatMap((candidate) => candidate[side] ?? []);
  if (shown.includes(line)) return [];
  const starts = shown.filter((number, index) => shown[index - 1] !== number - 1);
  const ends = shown.filter((number, index) => shown[index + 1] !== number + 1);
  const ranges = starts.map((start, index) => `${start}-${ends[index]}`);
  return [
    `The diff of "${path}" does not show line ${line} of its ${side} side. It shows: ${listOf(ranges) || "none"}.`,
  ];
}

const submitReview = defineTool(
  { name: "submit_review", description: "Submit your review, to be posted on the pull request.", writes: true },
  z.strictObject({
    summary: z.string().describe("Markdown: your judgement of the change, and findings that belong to no one line."),
    comments: z.array(
      z.strictObject({ path: z.string(), side: z.enum(["new", "old"]), line: z.number(), body: z.string() }),
    ),
  }),
  (d, agent, { summary, comments }) => {
    if (summary.trim() === "") throw invalid("The summary is empty.");
    if (comments.length > MAX_COMMENTS) throw invalid(`Keep to the ${MAX_COMMENTS} comments that matter most.`);
    const problems = comments.flatMap((comment) => anchorProblem(d, comment));
    if (problems.length > 0) throw invalid(problems.join("\n"));
    const submitted = {
      summary: head(summary, MAX_SUMMARY_CHARS),
      comments: comments.map((comment) => ({ ...comment, body: head(comment.body, MAX_COMMENT_CHARS) })),
    };
    d.store.pullReview.update(ONLY_ROW, { submitted });
    markSubmitted(d, agent);
    return "Taken. It is posted when you finish.";
  },
);
