import { randomUUID } from "node:crypto";
import { linkSync, mkdirSync, writeFileSync } from "node:fs";
import { copyFile, rename } from "node:fs/promises";
import { dirname, join } from "node:path";

const CONFIG = `[core]
	repositoryformatversion = 0
	filemode = true
	symlinks = true
	ignorecase = false
	precomposeunicode = true
	quotepath = false
[gc]
	auto = 0
[maintenance]
	auto = false
`;

/** For a run's private repositories: they are temporary, so skip fsync, and too small to gain from threads. */
export const PRIVATE_CONFIG = "[core]\n\thooksPath = /dev/null\n\tfsync = none\n[pack]\n\tthreads = 1\n";

/** git-lfs finds its objects in the store, through the alternates file. The dummy URL keeps it off the network. */
export const LFS_CONFIG = `[filter "lfs"]
	process = git-lfs filter-process
	required = true
[lfs]
	url = file:///dev/null
	skipdownloaderrors = true
`;

/** Writes a git directory, which is quicker than `git init` and takes nothing from the user's templates. */
export function createGitDirectory(path: string, config: string, files: Record<string, string>): void {
  // Synchronous, since for such small writes a trip through the thread pool costs more than the write.
  const folders = ["objects/pack", "objects/info", "refs/heads", "refs/tags", "info"];
  for (const folder of folders) mkdirSync(join(path, folder), { recursive: true });
  const contents = Object.entries({ config: CONFIG + config, ...files }).filter(([, text]) => text !== "");
  for (const [name, text] of contents) writeFileSync(join(path, name), text);
}

/** Hard-links a file that never changes, or copies it where links are not possible. */
export async function share(from: string, to: string): Promise<void> {
  mkdirSync(dirname(to), { recursive: true });
  try {
    linkSync(from, to);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return;
    const partial = `${to}.${randomUUID()}.partial`;
    await copyFile(from, partial);
    await rename(partial, to);
  }
}
