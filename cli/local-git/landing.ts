/** A push to the base branch, which may be checked out. The checkout ends either as it was or fully landed. */
import { mkdir, mkdtemp, readdir, stat, writeFile } from "node:fs/promises";
import { uptime } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import pLimit, { type LimitFunction } from "p-limit";
import { FLUSH_PACKET, packetLine } from "../../core/packet-lines.ts";
import { head } from "../../core/text.ts";
import { LANDING_HOOK, LANDING_HOOKS } from "./landing-hook.ts";
import { readIfThere, settleLanding } from "./landing-recovery.ts";
import { HttpError, type LocalRepository } from "./repository.ts";

/** A journal is a folder in the git directory, named by this and the id of the server's process. */
const JOURNAL_PREFIX = "coxswain-landing-";
const OTHER_LANDING_WAIT_MS = 30_000;
const POLL_MS = 100;

/** Starts `git receive-pack` with these variables added. It must do nothing until `finish` gives it the push. */
type Start = (env: NodeJS.ProcessEnv) => { pid: number | undefined; finish(): Promise<Buffer> };

const queues = new Map<string, LimitFunction>();

function queueOf({ commonDirectory }: LocalRepository): LimitFunction {
  const queue = queues.get(commonDirectory) ?? pLimit(1);
  queues.set(commonDirectory, queue);
  return queue;
}

/** Returns git's answer to the push. `hooks` is the folder of the repository's own hooks. */
export function land(repository: LocalRepository, hooks: string, start: Start): Promise<Buffer> {
  return queueOf(repository)(async () => {
    for (let waitedMs = 0; !(await settleAbandoned(repository)); waitedMs += POLL_MS) {
      if (waitedMs >= OTHER_LANDING_WAIT_MS) throw new HttpError(503, "Another landing is still running.");
      await delay(POLL_MS);
    }
    const journal = await mkdtemp(join(repository.commonDirectory, `${JOURNAL_PREFIX}${process.pid}-`));
    try {
      await mkdir(join(journal, "hooks"));
      for (const name of LANDING_HOOKS) await writeFile(join(journal, "hooks", name), LANDING_HOOK, { mode: 0o755 });
      const git = start({
        GIT_CONFIG_COUNT: "1",
        GIT_CONFIG_KEY_0: "core.hooksPath",
        GIT_CONFIG_VALUE_0: join(journal, "hooks"),
        COXSWAIN_JOURNAL: journal,
        COXSWAIN_HOOKS: hooks,
        COXSWAIN_FOLDER: repository.path,
      });
      await writeFile(join(journal, "pid"), String(git.pid));
      return await git.finish().catch((error: unknown) => reportRefusal(journal, error));
    } finally {
      await settleLanding(repository, journal);
    }
  });
}

/** When a hook stops a move that is already locked, git ends without an answer. This gives the one that it owes. */
async function reportRefusal(journal: string, failure: unknown): Promise<Buffer> {
  const refusal = await readIfThere(join(journal, "refusal"));
  if (refusal === null) throw failure;
  const [ref] = (await readIfThere(join(journal, "move")))?.split(" ") ?? [];
  const reason = head(refusal.trim().replace(/\s+/g, " "), 2000) || "A hook of the repository declined.";
  const report = `\x01${packetLine("unpack ok")}${packetLine(`ng ${ref} ${reason}`)}${FLUSH_PACKET}`;
  // The report travels inside a packet of the side band 1, which git always asks for.
  return Buffer.from((Buffer.byteLength(report) + 4).toString(16).padStart(4, "0") + report + FLUSH_PACKET);
}

/** Settles the landings that an earlier server left behind, unless this one is landing, which does so first. */
export async function recoverLandings(repository: LocalRepository): Promise<void> {
  const queue = queueOf(repository);
  // A failure must not keep runs from reading the repository. The next landing tries again, and reports it.
  if (queue.activeCount + queue.pendingCount === 0) await queue(() => settleAbandoned(repository)).catch(() => {});
}

/** False if a landing of another process is still running. Call it only from the repository's queue. */
async function settleAbandoned(repository: LocalRepository): Promise<boolean> {
  const names = (await readdir(repository.commonDirectory)).filter((name) => name.startsWith(JOURNAL_PREFIX));
  for (const journal of names.map((name) => join(repository.commonDirectory, name))) {
    if (await isInUse(journal)) return false;
    await settleLanding(repository, journal);
  }
  return true;
}

async function isInUse(journal: string): Promise<boolean> {
  // After a restart of the machine, other processes have those ids.
  const changedAt = (await stat(journal).catch(() => null))?.mtimeMs ?? 0;
  if (changedAt < Date.now() - uptime() * 1000) return false;
  const server = Number.parseInt(basename(journal).slice(JOURNAL_PREFIX.length), 10);
  const git = Number(await readIfThere(join(journal, "pid")));
  return (server !== process.pid && (await isRunning(server))) || isRunning(git);
}

async function isRunning(pid: number): Promise<boolean> {
  try {
    // An orphan that has ended stays as a zombie where nothing reaps it, as in many containers.
    return pid > 0 && process.kill(pid, 0) && !/\) Z /.test((await readIfThere(`/proc/${pid}/stat`)) ?? "");
  } catch {
    return false;
  }
}
