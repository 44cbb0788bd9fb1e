/** The released commits, each built from this repository's history exactly as it was released. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { removeFolder } from "../support/folders.js";
import { CHECKOUT } from "../support/server.js";

/** Add a line here with each release. Every upgrade test runs once for each. */
const COMMITS = [
  "48f70a8128e1abedc1e96062618d677a76906b45", // 0.1.0
];

const CACHE = join(homedir(), ".cache", "coxswain-tests", "releases");

export const releases = COMMITS.map((commit) => ({ name: commit.slice(0, 7), commit, checkout: join(CACHE, commit) }));

/** npm's settings reach the release's install, but not what npm tells this script about today's package. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_|INIT_CWD$|NODE_ENV$|ANTHROPIC_|CLAUDE_)/.test(name)),
);

/** Builds the release in `checkout`, unless an earlier run has. */
export function buildRelease({ commit, checkout }, repository = CHECKOUT) {
  if (existsSync(checkout)) return;
  const archive = archiveOf(commit, repository);
  mkdirSync(CACHE, { recursive: true });
  // The folder gets its name last, so a build that was interrupted is never taken for a whole one.
  const partial = mkdtempSync(join(CACHE, "partial-"));
  try {
    console.log(`Building the release ${commit} in ${checkout}`);
    execFileSync("tar", ["-x", "-C", partial], { input: archive });
    const options = { cwd: partial, env, stdio: ["ignore", "inherit", "inherit"] };
    execFileSync("npm", ["ci", "--include=dev", "--no-audit", "--no-fund"], options);
    execFileSync("npm", ["run", "--silent", "build"], options);
    if (!existsSync(checkout)) renameSync(partial, checkout);
  } finally {
    removeFolder(partial);
  }
}

function archiveOf(commit, repository) {
  const git = (...args) => execFileSync("git", ["-C", repository, ...args], { stdio: "pipe", maxBuffer: 2 ** 28 });
  try {
    return git("archive", commit);
  } catch (cause) {
    const isShallow = String(git("rev-parse", "--is-shallow-repository")).trim() === "true";
    const advice = isShallow
      ? "This clone is shallow. Run `git fetch --unshallow`, and try again."
      : "Fetch the branch or tag that holds it, and try again.";
    throw new Error(`The upgrade tests build the release ${commit}, which is not in ${repository}. ${advice}`, {
      cause,
    });
  }
}

/** Vitest's global setup. */
export function setup() {
  for (const release of releases) buildRelease(release);
}
