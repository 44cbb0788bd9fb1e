import { execFile } from "node:child_process";
import { realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { promisify } from "node:util";
import { listOf } from "../core/text.ts";
import { CliError, codeOf } from "./errors.ts";

export type Repository = { name: string; path?: string; url?: string };

export async function git(cwd: string, ...args: string[]): Promise<string> {
  // A hook that runs cw sets variables that would point git at another repository.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const options = { cwd, env, maxBuffer: Number.POSITIVE_INFINITY };
  try {
    return (await promisify(execFile)("git", ["--no-optional-locks", ...args], options)).stdout.replace(/\n$/, "");
  } catch (error) {
    throw codeOf(error) === "ENOENT" ? new CliError("git is not installed, or is not on PATH.") : error;
  }
}

/** Runs git and returns what it prints, or undefined if it exits with a failure. */
export function askGit(cwd: string, ...args: string[]): Promise<string | undefined> {
  return git(cwd, ...args).catch((error) => {
    if (error instanceof CliError) throw error;
    return undefined;
  });
}

/** The root of the repository that holds `path`. */
export async function repositoryRoot(path: string): Promise<string> {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new CliError(`There is no folder ${path}.`);
  const root =
    (await askGit(path, "rev-parse", "--show-toplevel")) || (await askGit(path, "rev-parse", "--absolute-git-dir"));
  if (!root) throw new CliError(`${realpathSync(path)} is not a git repository.`);
  return realpathSync(root);
}

/** Reads a path or a URL as a project's repository. */
export async function locateRepository(place: string): Promise<Repository> {
  const nameOf = (path: string) => basename(path).replace(/\.git$/, "") || "project";
  if (/^https?:\/\//i.test(place)) return { name: nameOf(place), url: place };
  if (/^(\w+:\/\/|[\w.-]+@[\w.-]+:)/.test(place))
    throw new CliError("Give the repository as a local path or an https URL; other protocols are not supported.");
  const path = await repositoryRoot(place);
  return { name: nameOf(path), path };
}

export async function checkedOutBranch(path: string): Promise<string | undefined> {
  return (await askGit(path, "symbolic-ref", "--quiet", "HEAD"))?.replace(/^refs\/heads\//, "");
}

export async function requireBranch(path: string, branch: string | undefined): Promise<void> {
  const branches = (await git(path, "for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads")).split("\n");
  if (!branches[0]) throw new CliError(`The repository ${path} is empty: it has no commits yet. Make a first commit.`);
  if (branch !== undefined && !branches.includes(branch))
    throw new CliError(`The repository ${path} has no branch "${branch}". It has: ${listOf(branches)}.`);
}
