import { execFile } from "node:child_process";
import { realpath, stat } from "node:fs/promises";
import { isAbsolute, join, resolve } from "node:path";
import { promisify } from "node:util";

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export type LocalRepository = { path: string; gitDirectory: string; commonDirectory: string };

/** The user's git configuration, but none of the variables that would point git at another repository. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const { PATH, HOME, XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, GIT_CONFIG_NOSYSTEM } = process.env;
  return { PATH, HOME, XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, GIT_CONFIG_NOSYSTEM, LC_ALL: "C" };
}

/** Runs git in one of the user's repositories. A failure's message is what git said. */
export async function gitIn(path: string, args: string[], env = userEnvironment()): Promise<string> {
  try {
    return (await promisify(execFile)("git", ["-C", path, ...args], { env })).stdout.replace(/\n$/, "");
  } catch (error) {
    const { stderr, message, signal } = error as Error & { stderr?: string; signal?: string };
    // Ctrl-C also kills this git process. That is no fault of the repository, so the command is run again.
    if (signal === "SIGINT") return gitIn(path, args, env);
    throw new Error(stderr?.trim().replace(/^fatal: /, "") || message);
  }
}

const found = new Map<string, { stamp: string; repository: LocalRepository }>();

/** The answer is cached until the folder's `.git`, or a bare repository's `objects`, is replaced. */
export async function findRepository(path: string): Promise<LocalRepository> {
  const marker = await stat(join(path, ".git")).catch(() => stat(join(path, "objects")).catch(() => null));
  const stamp = marker ? `${marker.ino} ${marker.uid} ${marker.isFile() ? marker.ctimeMs : marker.birthtimeMs}` : null;
  const known = found.get(path);
  if (known?.stamp === stamp) return known.repository;
  const repository = await inspectRepository(path);
  if (stamp !== null) found.set(path, { stamp, repository });
  return repository;
}

async function inspectRepository(path: string): Promise<LocalRepository> {
  if (!isAbsolute(path) || path.includes("\0")) throw new HttpError(404, `"${path}" is not an absolute path.`);
  if (!(await stat(path).catch(() => null))?.isDirectory()) throw new HttpError(404, `There is no folder ${path}.`);
  const query = ["rev-parse", "--absolute-git-dir", "--git-common-dir", "--is-inside-work-tree", "--show-prefix"];
  const answer = await gitIn(path, query).catch((error: Error) => {
    const cause = error.message.startsWith("not a git repository")
      ? "is not a git repository."
      : `cannot be read: ${error.message}`;
    throw new HttpError(404, `${path} ${cause}`);
  });
  const [gitDirectory = "", common = "", inWorkTree, prefix] = answer.split("\n");
  const real = await realpath(path);
  const isTop = inWorkTree === "true" ? !prefix : real === (await realpath(gitDirectory));
  if (!isTop) throw new HttpError(404, `${path} is inside a git repository, but is not its top folder.`);
  return { path: real, gitDirectory, commonDirectory: resolve(real, common) };
}
