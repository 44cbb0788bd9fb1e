/** An agent's review of a pull request. It runs as a planner does: with no task, reading only. */
import { z } from "zod";
import { invalid } from "../errors.ts";
import { numberPatchLines } from "../patch.ts";
import type { AgentRow } from "../tables/replicated.ts";
import { ONLY_ROW } from "../tables/store.ts";
import { head, listOf } from "../text.ts";
import { createAgent } from "./agents.ts";
import type { Decision } from "./decision.ts";
import { createRun } from "./runs.ts";

const MAX_INLINE_DIFF_CHARS = 150_000;
const MAX_COMMENTS = 50;
const MAX_COMMENT_CHARS = 4000;
const MAX_SUMMARY_CHARS = 16_000;

export const reviewSubmission = z.strictObject({
  summary: z.string().describe("Markdown: your judgement of the change, and findings that belong to no one line."),
  comments: z.array(
    z.strictObject({ path: z.string(), side: z.enum(["new", "old"]), line: z.number(), body: z.string() }),
  ),
});
export type SubmittedReview = z.output<typeof reviewSubmission>;

export type ReviewRequest = {
  head: { ref: string; sha: string };
  instructions: string;
  /** `patch` is empty for a file whose diff the host does not show. */
  files: { path: string; status: string; patch: string }[];
};

/** Does nothing the second time. */
export function startReviewer(d: Decision, { head, instructions, files }: ReviewRequest): void {
  if (d.store.pullReview.get(ONLY_ROW)) return;
  const agent = createAgent(d, null, "reviewer");
  d.store.pullReview.put({ id: ONLY_ROW, head, submitted: null });
  for (const { path, ...file } of files) d.store.reviewedFile.put({ id: path, ...file });
  const progress = { targetId: null, proposalId: null, submitted: false, crashes: 0 };
  d.store.assignment.put({ id: agent.id, scope: "review", instructions, ...progress });
  createRun(d, { kind: "agent", agentId: agent.id });
}

export function reviewerBrief(d: Decision, agent: AgentRow) {
  const review = d.store.pullReview.get(ONLY_ROW);
  if (!review) throw invalid("The initiative reviews no pull request.");
  let room = MAX_INLINE_DIFF_CHARS;
  const diffs = d.store.reviewedFile.find({}, { orderBy: ["id"] }).map((file) => {
    const text = file.patch.length < room ? numbered(file.patch) : undefined;
    room -= text?.length ?? 0;
    return `${JSON.stringify(file.id)} (${file.status})\n${text ?? "Use read_diff for this one."}`;
  });
  const sections = [
    d.store.assignment.get(agent.id)?.instructions,
    "# The diff\n\nEach line starts with its number in the old file and in the new one.",
    ...diffs,
  ];
  return { role: "reviewer", assignment: sections.join("\n\n"), head: review.head } as const;
}

function numbered(patch: string): string {
  const lines = numberPatchLines(patch).map((line) => `${line.old ?? ""}\t${line.new ?? ""}\t${line.text}`);
  return lines.join("\n") || "No diff is shown: it is binary, too large or only renamed. It takes no line comments.";
}

export function readReviewedDiff(d: Decision, _agent: AgentRow, { path }: { path: string }): string {
  const file = d.store.reviewedFile.get(path);
  if (!file) throw invalid(`The pull request does not change "${path}".`);
  return numbered(file.patch);
}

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

export function submitReview(d: Decision, agent: AgentRow, { summary, comments }: SubmittedReview): string {
  if (summary.trim() === "") throw invalid("The summary is empty.");
  if (comments.length > MAX_COMMENTS) throw invalid(`Keep to the ${MAX_COMMENTS} comments that matter most.`);
  const problems = comments.flatMap((comment) => anchorProblem(d, comment));
  if (problems.length > 0) throw invalid(problems.join("\n"));
  const submitted = {
    summary: head(summary, MAX_SUMMARY_CHARS),
    comments: comments.map((comment) => ({ ...comment, body: head(comment.body, MAX_COMMENT_CHARS) })),
  };
  d.store.pullReview.update(ONLY_ROW, { submitted });
  d.store.assignment.update(agent.id, { submitted: true });
  return "Taken. It is posted when you finish.";
}
