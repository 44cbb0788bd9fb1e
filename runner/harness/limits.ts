import { posix } from "node:path";
import picomatch from "picomatch";
import type { RunProfile } from "../../core/contracts/profile.ts";
import type { AgentJob, Outcome } from "../../core/contracts/runner.ts";
import { isWorker } from "../../core/contracts/runner.ts";
import { MAX_EXCERPT_CHARS } from "../../core/limits.ts";
import type { BuiltInTool } from "../../core/profiles.ts";
import { listOf, plural } from "../../core/text.ts";
import type { TaskClone } from "../git/task-clone.ts";
import type { WriteAccess } from "../git/write-mounts.ts";
import { isWithin } from "../sandbox/paths.ts";

const CHANGING: readonly BuiltInTool[] = ["bash", "write", "edit"];

/** A call to any harness's tool, described as a call to the equivalent tool of the built-in agent. */
export type ToolUse = { tool: BuiltInTool; command?: string; paths?: string[] };

/** Reads a tool's input. The built-in agent and Claude Code use the same field names. */
export function toolUseOf(tool: BuiltInTool, input: unknown): ToolUse {
  const { command, file_path, notebook_path } = Object(input);
  const paths = [file_path, notebook_path].filter((path) => typeof path === "string");
  return { tool, paths, ...(typeof command === "string" && { command }) };
}

export type Permission = { kind: "allow" } | { kind: "ask"; command: string } | { kind: "deny"; reason: string };

export const ALLOW: Permission = { kind: "allow" };
export const deny = (reason: string): Permission => ({ kind: "deny", reason: `Not allowed: ${reason}` });

/** What a run's profile lets its agent do. Every harness checks its tool calls here. */
export class Limits {
  readonly readOnly: boolean;
  readonly #job: AgentJob;
  readonly #profile: RunProfile;
  readonly #clone: TaskClone;
  readonly #writable: { matches(path: string): boolean; base: string; isGlob: boolean }[] | undefined;

  constructor(job: AgentJob, clone: TaskClone) {
    this.readOnly = !isWorker(job.brief) || job.profile.permissionMode === "readOnly";
    this.#job = job;
    this.#profile = job.profile;
    this.#clone = clone;
    this.#writable = job.profile.writablePaths?.map(readPattern);
  }

  get restrictsFiles(): boolean {
    return this.readOnly || this.#writable !== undefined;
  }

  /** Whether tools that have no counterpart in the built-in agent may be used. */
  get allowsOtherTools(): boolean {
    return this.#profile.allowedTools === null;
  }

  offers(tool: BuiltInTool): boolean {
    return !(this.readOnly && CHANGING.includes(tool)) && (this.#profile.allowedTools?.includes(tool) ?? true);
  }

  /** A read-only agent gets the tools that their server calls read-only, and those that the profile names in full. */
  offersMcp(server: string, tool: string, isReadOnly: boolean): boolean {
    const { allowedTools } = this.#profile;
    if (allowedTools?.includes(`mcp__${server}__${tool}`)) return true;
    return (allowedTools?.includes(`mcp__${server}`) ?? true) && (isReadOnly || !this.readOnly);
  }

  check({ tool, command = "", paths = [] }: ToolUse): Permission {
    if (this.readOnly && CHANGING.includes(tool)) return deny("this agent is read-only.");
    if (!this.offers(tool)) return deny(`the profile does not include the tool ${tool}.`);
    if (tool === "bash" && command !== "" && this.#profile.permissionMode === "acceptEdits") {
      return command.length > MAX_EXCERPT_CHARS
        ? deny(`a person must read each command, so it may have at most ${plural(MAX_EXCERPT_CHARS, "character")}.`)
        : { kind: "ask", command };
    }
    const refused = CHANGING.includes(tool) ? paths.find((path) => !this.#mayEdit(path)) : undefined;
    return refused === undefined ? ALLOW : deny(`${refused} may not be changed. ${this.#whereToWrite()}`);
  }

  /** How much may be changed at or below a path, given relative to the repository's root. The root itself is "". */
  accessTo(path: string): WriteAccess {
    if (this.readOnly) return "none";
    if (this.#mayChange(path)) return "all";
    const leadsToOne = this.#writable?.some(
      ({ base, isGlob }) => path === "" || isWithin(base, path) || (isGlob && (base === "" || isWithin(path, base))),
    );
    return leadsToOne ? "some" : "none";
  }

  /** Checks a finished result against the writable paths, since without a sandbox nothing else enforces them. */
  refusalOf(changedPaths: string[], summary: string): Outcome | null {
    const { brief } = this.#job;
    const refused = changedPaths.filter((path) => this.readOnly || !this.#mayChange(path));
    const files = listOf(refused, 50);
    if (this.readOnly && refused.length > 0)
      return failedByProfile(`The profile is read-only, but the task's work changes ${files}. It was not merged.`);
    if (refused.length > 0) {
      const message = `The work changes files outside the profile's writable paths: ${files}. ${this.#whereToWrite()}`;
      return { kind: "failed", reason: "paths", message };
    }
    if (!this.readOnly || !isWorker(brief) || brief.task.category !== "execute") return null;
    return failedByProfile(
      "An `execute` task must change files, and its profile is read-only. Choose another profile and retry, or mark " +
        `the task complete. The agent said:\n\n${summary}`,
    );
  }

  /** The limits in words, so that the agent wastes no turns on them. They are enforced whether it obeys or not. */
  describe(): string | null {
    if (!isWorker(this.#job.brief)) return null;
    if (this.readOnly) return "You are read-only: you cannot change files or run commands. Report in your summary.";
    const asks = this.#profile.permissionMode === "acceptEdits";
    const sentences = [
      this.#writable && `${this.#whereToWrite()} The rest of the repository is read-only.`,
      asks &&
        "A person must approve each shell command, which may take hours, so run few and make each count. Each runs in a new clone, without what earlier ones left in ignored files.",
    ];
    return sentences.filter(Boolean).join(" ") || null;
  }

  #whereToWrite(): string {
    return `You may change only ${this.#profile.writablePaths?.join(", ") ?? "the repository's files"}.`;
  }

  #mayChange(path: string): boolean {
    return this.#writable?.some(({ matches }) => matches(path)) ?? true;
  }

  #mayEdit(given: string): boolean {
    const root = this.#clone.workingDirectory;
    const path = posix.resolve(root, given);
    if (!isWithin(path, root)) return this.#clone.sandbox.isScratch(path);
    // Git's configuration names commands, which would then run without anyone's approval.
    if (isWithin(path, `${root}/.git`))
      return this.#profile.permissionMode === "bypassPermissions" && this.offers("bash");
    return this.#mayChange(posix.relative(root, path));
  }
}

/** A pattern covers what it matches, everything below that, and the path that it spells when read literally. */
function readPattern(given: string) {
  const pattern = posix.normalize(given).replace(/\/$/, "");
  if (pattern === ".") return { matches: () => true, base: "", isGlob: false };
  const { base, isGlob } = picomatch.scan(pattern);
  const fits = picomatch([pattern, `${pattern}/**`], { dot: true });
  return { matches: (path: string) => isWithin(path, pattern) || (path !== "" && fits(path)), base, isGlob };
}

export const failedByProfile = (message: string): Outcome => ({ kind: "failed", reason: "profile", message });

export const stepLimitReached = (maxTurns: number): Outcome => ({
  kind: "failed",
  reason: "step_limit",
  message: `The agent reached its limit of ${plural(maxTurns, "turn")} without finishing.`,
});
