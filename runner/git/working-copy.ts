import { existsSync, type Stats } from "node:fs";
import { lstat, mkdtemp } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { removeTree } from "../sandbox/remove-tree.ts";
import { Sandbox } from "../sandbox/sandbox.ts";
import { runShell, type ShellResult } from "../sandbox/shell.ts";
import type { RawPath } from "./changes.ts";
import { Git } from "./git.ts";
import { createGitDirectory, LFS_CONFIG, PRIVATE_CONFIG } from "./layout.ts";
import { downloadLfsObjects, hasGitLfs } from "./lfs-transfer.ts";
import { runSetup, type SetupOptions } from "./setup.ts";
import type { Store } from "./store.ts";

/** A commit's files in a sandbox, as an ordinary clone with no remote. */
export type WorkingCopy = {
  sandbox: Sandbox;
  /** Where the files are on this machine. Sandboxed code controls them: never open one from outside. */
  files: string;
  /** The same folder as the sandbox sees it. */
  workingDirectory: string;
  /** Sandboxed git on these files. It has its own git directory, since the agent may change or delete `.git`. */
  git: Git;
  /** That git directory, on this machine. */
  gitDirectory: string;
  /** The LFS objects of the commit that was checked out. */
  lfsOids: Set<string>;
  /** Each gives null if the project has no such command. */
  runSetup(options?: SetupOptions): Promise<ShellResult | null>;
  runVerify(): Promise<ShellResult | null>;
  /** Ends its processes and deletes it. */
  remove(): Promise<void>;
};

/** A file's type and times, which is all that may be looked at from outside the sandbox. */
export function statIn(copy: WorkingCopy, path: RawPath): Promise<Stats | null> {
  return lstat(Buffer.concat([Buffer.from(`${copy.files}/`), Buffer.from(path, "latin1")])).catch(() => null);
}

/** Whether a fresh checkout may already differ from its commit, through filters or a container's saved files. */
export async function mayDifferFrom(store: Store, commit: string): Promise<boolean> {
  if (store.host.workspace || (await store.commits.attributesOf(commit)) !== "none") return true;
  // On a file system that ignores case, two of the commit's files may have become one.
  return ignoresCase(store);
}

const ignoresCase = (store: Store) => existsSync(join(store.path, "head"));

const CHECK_OUT = 'git read-tree --reset -u HEAD && cp "$GIT_DIR/index" .git/index';

/** If the spare's attributes differ, every file is written again, or it would keep their line endings and filters. */
const CHECK_OUT_OVER_ATTRIBUTES = `
rules() { git ls-files --stage ':(glob)**/.gitattributes'; }
before=$(rules)
git read-tree --reset -u HEAD
if [ "$before" != "$(rules)" ]; then rm "$GIT_DIR/index"; git read-tree --reset -u HEAD; fi
cp "$GIT_DIR/index" .git/index`;

/** Checks a commit out in a new sandbox. With `withSpare`, it uses a spare checkout and prepares the next. */
export async function checkOut(store: Store, commit: string, { withSpare = false } = {}): Promise<WorkingCopy> {
  const { context, host } = store;
  const { project, initiative } = context.spec;
  const directory = await mkdtemp(resolve(context.directory, "copy-"));
  const work = { source: host.workspace ?? join(directory, "workspace"), target: "/workspace", writable: true };
  const objects = store.mount;
  const own = { source: join(directory, "git"), target: "/coxswain/git", writable: true };
  const hiddenPaths = [dirname(resolve(context.directory))];
  const [sandbox, lfsOids] = await Promise.all([
    Sandbox.create(host.machine, { directory, mounts: [work, objects], secrets: project.secrets, hiddenPaths }),
    downloadLfsObjects(store, commit),
  ]);
  const filters = hasGitLfs(store) ? LFS_CONFIG : "";
  const shared = { shallow: await store.shallow(), "objects/info/alternates": `${sandbox.pathOf(objects)}/objects\n` };
  createGitDirectory(own.source, PRIVATE_CONFIG + filters, { ...shared, HEAD: `${commit}\n` });
  // Without a sandbox, any run could change a spare.
  const usesSpares = withSpare && host.machine.bwrap !== null && !ignoresCase(store);
  const spare = usesSpares
    ? host.spares.take(project.id, { files: work.source, index: join(own.source, "index") })
    : null;
  const attributes = await store.commits.attributesOf(commit);
  const isOverAttributes = spare && (spare.hasAttributes || attributes !== "none");
  createGitDirectory(join(work.source, ".git"), filters, {
    ...shared,
    HEAD: `ref: refs/heads/${initiative.branch}\n`,
    "packed-refs": `${commit} refs/heads/${initiative.branch}\n`,
  });
  const workingDirectory = sandbox.pathOf(work);
  const git = new Git(host.machine, {
    shells: sandbox.shells([own]),
    gitDirectory: sandbox.pathOf(own),
    workTree: workingDirectory,
    inputs: { source: objects.source, target: sandbox.pathOf(objects) },
  });
  await git.script(isOverAttributes ? CHECK_OUT_OVER_ATTRIBUTES : CHECK_OUT).catch(async (error) => {
    await sandbox.close();
    throw error;
  });
  if (usesSpares) void host.spares.prepareSoon({ projectId: project.id, objects, commit, attributes }, sandbox);
  const { verifyCommand: command, verifyTimeoutMs: timeoutMs } = project;
  return {
    sandbox,
    files: work.source,
    workingDirectory,
    git,
    gitDirectory: own.source,
    lfsOids,
    runSetup: (options = { exact: false }) => runSetup(store, sandbox, commit, options),
    runVerify: async () =>
      command === null ? null : runShell(sandbox, context, { label: "The verify command", command, timeoutMs }),
    async remove() {
      await sandbox.close();
      await removeTree(directory);
    },
  };
}
