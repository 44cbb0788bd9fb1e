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

/** For repositories that only we use: they are thrown away with the run, so nothing need reach the disk.
 * Their packs are small, and starting threads would take longer than making them. */
export const PRIVATE_CONFIG = "[core]\n\thooksPath = /dev/null\n\tfsync = none\n[pack]\n\tthreads = 1\n";

/** git-lfs finds the objects beside the alternates. The URL keeps it from looking anywhere else. */
export const LFS_CONFIG = `[filter "lfs"]
	process = git-lfs filter-process
	required = true
[lfs]
	url = file:///dev/null
	skipdownloaderrors = true
`;

/** Writes a git directory, which is quicker than `git init` and takes nothing from the user's templates. */
export function createGitDirectory(path: string, config: string, files: Record<string, string>): void {
  // For so little, a trip through the thread pool costs more than the call.
  const folders = ["objects/pack", "objects/info", "refs/heads", "refs/tags", "info"];
  for (const folder of folders) mkdirSync(join(path, folder), { recursive: true });
  const contents = Object.entries({ config: CONFIG + config, ...files }).filter(([, text]) => text !== "");
  for (const [name, text] of contents) writeFileSync(join(path, name), text);
}

/** Gives a file that never changes a second name, or copies it where links are not possible. */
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
