/**
 * What containers say to the server besides `runner.ts`. None of it can be reached from outside a container.
 *
 * A side job's container has no token: it is known by the route that its traffic takes. It gets `/run/spec`,
 * `/run/heartbeat` and `/run/reports`, reads through `/run/git`, downloads what its job names, and adds
 *
 *   POST /run/verdict             Verdict
 *
 * An integration run has each commit verified by a side job:
 *
 *   POST /run/checks/:id          CheckJob; a repeat changes nothing
 *   GET  /run/checks/:id?after=N  CheckNews; acknowledges the output up to N
 */
import { z } from "zod";
import { MAX_EXCERPT_CHARS } from "../limits.ts";
import type { OutputEntry } from "./agent.ts";
import { artifactRef, sha } from "./runner.ts";

/** The host name by which a container calls the server. Its requests are intercepted, and never reach the network. */
export const GATEWAY_HOST = "coxswain.internal";

/** SIGUSR2, which asks a container's runner for a heartbeat at once. */
export const POKE_SIGNAL = 12;

/** A tracked file that the verify command changed, and in how many lines. */
const rewriteSchema = z.object({ path: z.string(), lines: z.int() });
export type Rewrite = z.infer<typeof rewriteSchema>;

export const checkJobSchema = z.object({
  kind: z.literal("check"),
  commit: sha,
  /** Commits of the repository that `commit` builds on. */
  bases: z.array(sha),
  /** A git pack of the commits that the repository lacks, and those of them whose parents are not in the pack. */
  pack: artifactRef,
  shallow: z.array(sha),
  /** LFS objects that the repository may not have yet, as in `Work.lfs`. */
  lfs: z.array(artifactRef),
  /** Changes that are known to be harmless. If this is given, any other change is tested by a second run. */
  usual: z.array(rewriteSchema).optional(),
});
export type CheckJob = z.infer<typeof checkJobSchema>;
export type VerifyOptions = Pick<CheckJob, "lfs" | "usual">;

/** Runs the setup command on the base branch, for a snapshot. */
type SetupJob = { kind: "setup" };
export type SideJob = CheckJob | SetupJob;

export const verdictSchema = z.discriminatedUnion("passed", [
  z.object({
    passed: z.literal(true),
    rewrites: z.array(rewriteSchema).optional(),
    /** The rewrites that are not usual, and that a second run did not repeat. */
    repairs: z.array(rewriteSchema).optional(),
  }),
  z.object({
    passed: z.literal(false),
    suspectsProject: z.boolean(),
    log: z.string().max(MAX_EXCERPT_CHARS),
    stage: z.enum(["setup", "verify"]),
    rewrites: z.array(rewriteSchema).optional(),
  }),
]);
export type Verdict = z.infer<typeof verdictSchema>;

/** `vanished` means that the container stopped without reporting, as it does when it runs out of memory. */
export type SideJobEnding =
  { kind: "verdict"; verdict: Verdict } | { kind: "vanished"; message: string } | { kind: "crashed"; message: string };

/** A verification's new output. `ending` is given only once all of the output has been read. */
export type CheckNews = { seq: number; entries: OutputEntry[]; ending: SideJobEnding | null };
