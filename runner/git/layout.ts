import { randomUUID } from "node:crypto";
import { copyFile, link, mkdir, rename, writeFile } from "node:fs/promises";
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
export async function createGitDirectory(path: string, config: string, files: Record<string, string>): Promise<void> {
  const folders = ["objects/pack", "objects/info", "refs/heads", "refs/tags", "info"];
  await Promise.all(folders.map((folder) => mkdir(join(path, folder), { recursive: true })));
  const contents = Object.entries({ config: CONFIG + config, ...files }).filter(([, text]) => text !== "");
  await Promise.all(contents.map(([name, text]) => writeFile(join(path, name), text)));
}

/** Gives a file that never changes a second name, or copies it where links are not possible. */
export async function share(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await link(from, to).catch(async (error: NodeJS.ErrnoException) => {
    if (error.code === "EEXIST") return;
    const partial = `${to}.${randomUUID()}.partial`;
    await copyFile(from, partial);
    await rename(partial, to);
  });
}
