/** What a project's GitHub Durable Object keeps. */
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { count, flag, json, primaryId } from "./columns.ts";
import type { StoreOf } from "./store.ts";

export type Job =
  | { kind: "comment"; number: number; isPull: boolean; commentId: number; login: string; body: string }
  | { kind: "label"; number: number; login: string; deliveryId: string }
  /** Says that one of the two above was given up. */
  | { kind: "dropped"; key: string; number: number; title: string; reason: string }
  /** Something happened to a pull request, a commit or a branch. */
  | { kind: "changed"; number?: number; sha?: string; branch?: string }
  /** The repository or its installation may have changed. */
  | { kind: "access" }
  /** Reads an initiative's pull request, and acts on what is new. `polls` counts waits for `mergeable`. */
  | { kind: "reconcile"; initiativeId: string; polls?: number }
  /** Shows an initiative's present state on GitHub. */
  | { kind: "publish"; initiativeId: string };

export const jobTable = sqliteTable(
  "job",
  {
    id: primaryId(),
    dueAt: count(),
    /** The earliest due time requested since the job last started, so that a request made while it runs is not lost. */
    askedFor: integer(),
    failures: count(),
    job: json<Job>().notNull(),
  },
  (table) => [index("job_due").on(table.dueAt, table.id)],
);

/** When GitHub's rate limit ends, and the times by which `allowance.ts` paces calls. */
export const rateLimitTable = sqliteTable("rate_limit", { id: primaryId(), until: count() });

/** Commands that have been carried out, by their job's id. */
export const handledTable = sqliteTable("handled", { id: primaryId(), at: count() }, (table) => [
  index("handled_age").on(table.at),
]);

/** A row is written before each post. Its nonce is hidden in the text, so the post is found if the reply is lost. */
export const postTable = sqliteTable(
  "post",
  { id: primaryId(), initiativeId: text(), at: count(), nonce: text().notNull(), githubId: integer(), hash: text() },
  (table) => [index("post_initiative").on(table.initiativeId, table.at)],
);

/** What was last learnt from GitHub or told to the inbox, so that it is not asked or told again. */
export const memoTable = sqliteTable("memo", { id: primaryId(), initiativeId: text(), value: text().notNull() });

/** A task whose outcome must be reported on GitHub, in a comment and in these review threads. */
type Awaited = { key: string; threads: number[] };

/** What ties an initiative to an issue and a pull request. Its id is the initiative's. */
export const linkTable = sqliteTable(
  "link",
  {
    id: primaryId(),
    /** `own` means that the initiative opened the pull request. `fix` and `review` work on someone else's. */
    kind: text({ enum: ["own", "fix", "review"] }).notNull(),
    /** The command that made the initiative, while it is being made. */
    madeBy: text(),
    issueNumber: integer(),
    pullNumber: integer(),
    /** Its pull request is open and is read from time to time. */
    watched: flag(),
    headSha: text(),
    baseRef: text(),
    commentsSince: count(),
    /** The latest comment that paused or resumed it; an earlier one that arrives late does nothing. */
    lastControlId: count(),
    markedReady: flag(),
    check: json<{ id: number; sha: string; completed: boolean; hash: string }>(),
    seenReviews: json<number[]>().notNull(),
    awaited: json<Awaited[]>().notNull(),
    /** The commits for whose failed checks a fix-up was started. */
    fixedUp: json<string[]>().notNull(),
    fixUpAllowance: count(),
    conflictedSha: text(),
    /** What the inbox was last told that GitHub refuses. */
    problem: json<{ job: Job["kind"]; message: string }>(),
  },
  (table) => [
    index("link_issue").on(table.issueNumber),
    index("link_pull").on(table.pullNumber),
    index("link_watched").on(table.watched),
  ],
);

export const githubObjectTables = {
  job: jobTable,
  rateLimit: rateLimitTable,
  handled: handledTable,
  post: postTable,
  memo: memoTable,
  link: linkTable,
};

export type GitHubStore = StoreOf<typeof githubObjectTables>;
export type JobRow = typeof jobTable.$inferSelect;
export type LinkRow = typeof linkTable.$inferSelect;
