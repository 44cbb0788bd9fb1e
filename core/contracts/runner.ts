/**
 * What a runner and the server say to each other.
 *
 * A runner holds one WebSocket, `GET /api/v1/runners/connect` with its own token, and gets offers over it.
 * Everything about a run then goes over HTTP under `/run`, with the run's token as the bearer:
 *
 *   GET  /run/spec                    RunSpec
 *   POST /run/heartbeat               Directive
 *   POST /run/reports                 {seq, report} → Directive
 *   POST /run/batch                   IntegrationJob, with the results that have come since a merge began
 *   GET  /run/merged                  MergedResult[], for an integration run that finds the branch rewritten
 *   PUT  /run/artifacts/:name         bytes, with Content-Length; readable afterwards as `<runId>/<name>`
 *   GET  /run/artifacts/:runId/:name  any artifact of the run's initiative
 *   POST /run/tools                   ToolCall → ToolReply
 *   POST /run/model/v1/messages       the Messages API; the token may also be sent as `x-api-key`
 *   GET  /run/tunnel                  a preview's WebSocket; `core/preview/tunnel.ts` describes it
 *   *    /run/git/…                   git smart HTTP and the LFS batch API; the token may also be a Basic password
 *   POST /run/git/signing             for an integration run; `core/github/signatures.ts` describes it
 *
 * 401 means that the lease is over: drop the run. Resend after a network error or a 5xx.
 */

import { z } from "zod";
import { MAX_EXCERPT_CHARS } from "../limits.ts";
import { outputEntrySchema } from "./agent.ts";
import { id, line } from "./common.ts";
import { projectFaults, type Task } from "./initiative.ts";
import type { RunProfile } from "./profile.ts";
import { diffFileSchema } from "./review.ts";

/** Under this id a workspace's containers count as one runner. */
export const CONTAINERS_RUNNER_ID = "containers";

/** A runner's first message on every connection. A new `bootId` means that it restarted and lost its earlier runs. */
export const runnerHelloSchema = z.object({
  type: z.literal("hello"),
  runnerId: id.refine((text) => text !== CONTAINERS_RUNNER_ID, { error: "is reserved" }),
  bootId: id,
  name: line(200),
  slots: z.int().min(0).max(1000),
  sandbox: z.string().max(100).nullable(),
});
export type RunnerHello = z.infer<typeof runnerHelloSchema>;

/** Offers are sent again after a reconnect, so ignore a known `runId`. `poke` asks for a heartbeat at once. */
export type RunnerNotice =
  { type: "welcome" } | { type: "offer"; runId: string; token: string } | { type: "poke"; runId: string };

/** The server answers this text with `pong` on any socket, without waking the socket's Durable Object. */
export const SOCKET_PING = "ping";
export const SOCKET_PONG = "pong";

/** Set on a model gateway error after which the run must checkpoint and end as `stopped`. */
export const HOLD_HEADER = "x-coxswain-hold";

/** Set on a 429 from the model gateway that means "wait, then ask again". The runner does not count it as a failure. */
export const WAIT_HEADER = "x-coxswain-wait";

export const artifactName = z.string().regex(/^[\w-][\w.-]{0,99}$/);
export const artifactRef = z.string().regex(/^[\w-]{1,100}\/[\w-][\w.-]{0,99}$/);
export const sha = z.string().regex(/^[0-9a-f]{40}$/);
const excerpt = z.string().max(MAX_EXCERPT_CHARS);

export const MAX_WORK_PARTS = 100;
export const MAX_REPORTED_PATHS = 200;
const paths = z.array(z.string().max(1000)).max(MAX_REPORTED_PATHS);

const workPartSchema = z.object({ artifact: artifactRef, commitSha: sha, bytes: z.int().min(0) });
export type WorkPart = z.infer<typeof workPartSchema>;

/** A task's changes as one commit on top of `baseSha`. Downloading `bundle` gives a whole git bundle of it. */
const workSchema = z.object({
  baseSha: sha,
  commitSha: sha,
  bundle: artifactRef,
  /** The artifacts in which the bundle is stored, oldest first: see `core/work-parts.ts`. Older runners give none. */
  parts: z.array(workPartSchema).max(MAX_WORK_PARTS).optional(),
  /** The LFS objects that the commit adds. */
  lfs: artifactRef.optional(),
  lfsBytes: z.int().min(0).optional(),
  /** The task's files that the commit lacks because they could not be saved, each with the reason. */
  unsaved: paths.optional(),
  /** Set while `files` have conflict markers. The conflict's other side is the change from `fromSha` to `toSha`. */
  resolving: z.object({ fromSha: sha, toSha: sha, files: paths }).optional(),
  /** A commit of the base branch that the changes take in. It becomes the second parent of the task's commit. */
  mergedSha: sha.optional(),
});
export type Work = z.infer<typeof workSchema>;

/** `patches` holds every file's patch end to end; `index` is a StoredDiff that gives their byte ranges. */
const diffRefSchema = z.object({ index: artifactRef, patches: artifactRef });
export type DiffRef = z.infer<typeof diffRefSchema>;

export const storedDiffSchema = z.object({
  baseSha: sha,
  headSha: sha,
  files: z.array(diffFileSchema.extend({ offset: z.int().min(0), length: z.int().min(0) })),
});
export type StoredDiff = z.infer<typeof storedDiffSchema>;

/** Text for the agent to read. The server keeps sending it until a checkpoint says that the agent has read it. */
export type AgentInput = {
  id: string;
  /** `answer` is the response to its question, or to the command that it asked to run; the others are user text. */
  kind: "answer" | "message" | "feedback";
  text: string;
};

export type Directive = {
  /** Tells the run to store a checkpoint now and end as `stopped`. */
  stop: boolean;
  inputs: AgentInput[];
};

export const rejectionReasons = ["conflict", "verify", "markers", "secret"] as const;

const taskOutcomes = [
  z.object({
    kind: z.literal("result"),
    summary: excerpt,
    /** Null when no file changed. */
    work: workSchema.nullable(),
    diff: diffRefSchema.nullable(),
    filesChanged: paths,
    /** Conflicted files whose resolution dropped the other side's change. */
    discarded: paths,
    /** Present when the spec asked for it with `verifyResult`. */
    verify: z.object({ passed: z.boolean(), log: excerpt }).nullable(),
  }),
  z.object({ kind: z.literal("question"), question: excerpt, options: z.array(z.string().max(500)).max(20) }),
  /** The agent wants to run this shell command, and waits as it does for an answer. */
  z.object({ kind: z.literal("permission"), command: excerpt }),
  z.object({ kind: z.literal("blocked"), reason: excerpt }),
  z.object({
    kind: z.literal("failed"),
    /**
     * `command` (a non-zero exit), `timeout` and `paths` use up one attempt; the others fail the task at once.
     * `too_large` stands for any work that cannot be saved whole, such as a file that cannot be read.
     */
    reason: z.enum([
      "command",
      "timeout",
      "step_limit",
      "repeating",
      "refusal",
      "model",
      "too_large",
      "paths",
      "profile",
    ]),
    message: excerpt,
  }),
] as const;

export const outcomeSchema = z.discriminatedUnion("kind", [
  ...taskOutcomes,
  /** The merge run has finished. Results that it did not report on stay in the merge queue. */
  z.object({ kind: z.literal("integrated") }),
  /** A sync or a landing could not be done, and nothing was pushed. `resolvable`: an agent could mend the merge. */
  z.object({ kind: z.literal("refused"), message: excerpt, resolvable: z.boolean().optional() }),
  /** The project or the runner is at fault, whichever task runs: see ProjectHold. */
  z.object({ kind: z.literal("project_fault"), reason: z.enum(projectFaults), message: excerpt }),
  /** Ended on request: a directive, a gateway hold, or the runner shutting down. */
  z.object({ kind: z.literal("stopped") }),
  /** A process was killed or the runner itself failed. Costs no attempt. */
  z.object({ kind: z.literal("crashed"), message: excerpt }),
]);
export type Outcome = z.infer<typeof outcomeSchema>;

const outputEntries = z.array(outputEntrySchema).min(1).max(500);

export const reportSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("output"), entries: outputEntries }),
  /** The commit that an agent without saved work starts from, so that a fork can start there too. */
  z.object({ type: z.literal("started"), baseSha: sha }),
  z.object({
    type: z.literal("checkpoint"),
    /** What the harness added to its conversation since the last checkpoint. The server does not look inside. */
    entries: z.array(z.unknown()),
    /** These entries replace the conversation so far, as after compaction. */
    restart: z.boolean(),
    /** The files as they now stand: null when they equal the base, left out when unchanged since the last report. */
    work: workSchema.nullable().optional(),
    consumed: z.array(id),
    /** Model turns that these entries add. */
    turns: z.int().min(0),
    /** Output written just before the checkpoint. Sending it here saves a separate report in every turn. */
    output: outputEntries.optional(),
  }),
  z.object({
    type: z.literal("landed"),
    /** `commitSha` is null for a result that added nothing to the tip. */
    tasks: z.array(z.object({ taskId: id, commitSha: sha.nullable() })),
    /** The tip of the initiative's branch, or of the base branch after a landing. Null if there is no branch yet. */
    headSha: sha.nullable(),
    /** The commit of the base branch that the initiative's branch started from or last took in. */
    baseSha: sha,
    verified: z.boolean(),
    /** From `baseSha` to `headSha`. */
    diff: diffRefSchema.nullable(),
  }),
  /** The branch as an integration run found it, when that is not as the server knew it or the server asked. */
  z.object({
    type: z.literal("inspected"),
    /** Null if there is no branch. */
    headSha: sha.nullable(),
    baseSha: sha,
    diff: diffRefSchema.nullable(),
    /** Merged tasks whose work the branch no longer has. */
    lostTaskIds: z.array(id),
    /** Merged tasks whose work is now in another commit, as after a rebase. */
    rewritten: z.array(z.object({ taskId: id, commitSha: sha })),
  }),
  z.object({ type: z.literal("rejected"), taskId: id, reason: z.enum(rejectionReasons), files: paths, log: excerpt }),
  /** A preview's app listens, and its tunnel is open. */
  z.object({ type: z.literal("serving"), port: z.int().min(1).max(65_535) }),
  z.object({ type: z.literal("ended"), outcome: outcomeSchema }),
]);
export type Report = z.infer<typeof reportSchema>;

/** `seq` counts from 1. A runner sends the next report only after this one is acknowledged. Repeats are ignored. */
export const numberedReportSchema = z.object({ seq: z.int().min(1), report: reportSchema });

/** A tool that the server carries out. Calling again with the same `callId` has no second effect. */
export type ServerTool = { name: string; description: string; inputSchema: Record<string, unknown>; strict: boolean };
export const toolCallSchema = z.object({ callId: z.string().min(1).max(200), name: z.string(), input: z.unknown() });
export type ToolCall = z.infer<typeof toolCallSchema>;
export type ToolReply = { content: string; isError: boolean };

export type TaskBrief = Pick<Task, "id" | "key" | "name" | "description" | "category" | "files">;

export type JobModel = { id: string; contextTokens: number; maxOutputTokens: number };

export type WorkerBrief = {
  role: "worker";
  task: TaskBrief;
  phase: { name: string; description: string };
  dependencies: { key: string; name: string; summary: string; filesChanged: string[] }[];
};

/** For every role but the worker. Such an agent changes no files, and has an `assignment` in place of a task. */
type RoleBrief = {
  role: string;
  assignment: string;
  systemPrompt?: string;
  /** The commit to read in place of the initiative's branch. It may be a stranger's code, so nothing in it is trusted. */
  head?: { ref: string; sha: string };
};

export const isWorker = (brief: AgentJob["brief"]): brief is WorkerBrief => "task" in brief;

export type AgentJob = {
  kind: "agent";
  agent: { id: string; name: string };
  brief: WorkerBrief | RoleBrief;
  pages: { id: string; title: string }[];
  model: JobModel;
  smallModel: JobModel | null;
  profile: RunProfile;
  maxTurns: number;
  tools: ServerTool[];
  /** Artifacts to read in order, each a JSON array of checkpoint entries. Empty for a new conversation. */
  conversation: string[];
  inputs: AgentInput[];
  work: Work | null;
  /** Put `work` on the branch's present tip, leaving any conflict in the files, and not on its own base. */
  rebase: boolean;
  /** Without `work`: start from this commit and not from the tip. */
  startSha?: string;
  /** Without `work`, start from a merge of the base branch into the tip. */
  mergesBase?: boolean;
  verifyResult: boolean;
};

export type CommandJob = { kind: "command"; task: TaskBrief; command: string; verifyResult: boolean };

export type MergeCandidate = { task: TaskBrief; summary: string; agentName: string | null; work: Work };

export type MergedResult = { taskId: string; commitSha: string; work: Work };

export type IntegrationJob = {
  kind: "integration";
  /** `merge` puts results on the initiative's branch, `sync` merges the base branch in, and `land` does the reverse. */
  action: "merge" | "sync" | "land";
  /** A `merge` of no results asks only for an `inspected` report. An older runner does nothing for it. */
  results: MergeCandidate[];
  /** The last tip that the server heard of. A commit after it may be a push whose report was lost. Only it may land. */
  knownHeadSha: string | null;
  baseSha: string | null;
};

/** Serves `work` on the commit that it was made from. Without `work` it serves `startSha`, or else the branch's tip. */
export type PreviewJob = { kind: "preview"; command: string; work: Work | null; startSha?: string };

/** For the commits that an integration run makes. `canSign`: the project is reached through the GitHub App. */
export type CommitSettings = { author?: { name: string; email: string }; signOff?: boolean; canSign?: boolean };

export type RunSpec<Job = AgentJob | CommandJob | IntegrationJob | PreviewJob> = {
  runId: string;
  heartbeatMs: number;
  /** Whether the server joins the parts of saved work. An older one must be given whole bundles. */
  joinsWorkParts?: boolean;
  initiative: { id: string; name: string; goal: string; branch: string };
  project: {
    id: string;
    defaultBranch: string;
    setupCommand: string | null;
    verifyCommand: string | null;
    verifyTimeoutMs: number;
    taskTimeoutMs: number;
    secrets: Record<string, string>;
  };
  commits?: CommitSettings;
  job: Job;
};
