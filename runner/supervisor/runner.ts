import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import type { RunnerHello, RunnerNotice } from "../../core/contracts/runner.ts";
import { remember } from "../../core/remember.ts";
import { head, withoutEndSlashes } from "../../core/text.ts";
import { createHost, type Host } from "../jobs/host.ts";
import { runJob } from "../jobs/registry.ts";
import { connect } from "./connection.ts";
import type { Log } from "./log.ts";
import { claimRunnerFolder, type RunnerFolder } from "./runner-folder.ts";
import { SupervisedRun } from "./supervised-run.ts";

/** Deleting a run's files is delayed, so that the merge and the tasks that follow it get the processor first. */
const CLEAN_UP_AFTER_MS = 1500;
const PRUNE_EVERY_MS = 3600_000;

type RunnerOptions = {
  url: string;
  token: string;
  slots: number;
  /** This runner's own folder: its identity, cached clones and runs. */
  directory: string;
  /** What no sandbox may see, such as the server's data folder. */
  hiddenPaths: string[];
  name?: string;
  log: Log;
};

export type Runner = {
  /** How runs are isolated, or null if they are not. */
  sandbox: string | null;
  /** Why there is no sandbox, and how to get one. */
  sandboxWarning: string | null;
  /** Has every run save its work and end as `stopped`. */
  stop(): Promise<void>;
  /** Resolves after `stop`. Rejects, once the runs have stopped, if the server comes to refuse the token. */
  done: Promise<void>;
};

/** Resolves once the server has welcomed this runner, which then takes runs until it is stopped. */
export async function startRunner(options: RunnerOptions): Promise<Runner> {
  const { token, slots, directory, hiddenPaths, log } = options;
  const url = withoutEndSlashes(options.url);
  const folder = await claimRunnerFolder(directory);
  try {
    const host = await createHost({ directory, hiddenPaths });
    const runs = superviseRuns({ url, host, folder, log });
    const stopping = new AbortController();
    const hello: RunnerHello = {
      type: "hello",
      runnerId: folder.runnerId,
      bootId: randomUUID(),
      name: head(options.name?.replace(/\s+/g, " ").trim() || hostname() || "runner", 200),
      slots,
      sandbox: host.machine.bwrap ? "bubblewrap" : null,
    };
    const { closed } = await connect({ url, token, hello, signal: stopping.signal, onNotice: runs.onNotice, log });

    const pruning = setInterval(() => host.cache.prune(), PRUNE_EVERY_MS).unref();

    // The socket closes first, so that the runs that stop are not offered to this runner again.
    const done = closed.finally(runs.shutDown).finally(() => host.spares.clear().finally(folder.release));
    const ended = done.catch(() => {}).finally(() => clearInterval(pruning));
    const stop = () => {
      stopping.abort();
      return ended;
    };
    return { sandbox: hello.sandbox, sandboxWarning: host.machine.warning, stop, done };
  } catch (error) {
    folder.release();
    throw error;
  }
}

function superviseRuns({ url, host, folder, log }: { url: string; host: Host; folder: RunnerFolder; log: Log }) {
  const shared = { serverUrl: url, folder, log, cleanUpAfterMs: CLEAN_UP_AFTER_MS };
  const live = new Map<string, SupervisedRun>();
  // The server may offer a run again. A second start would number its reports from 1, and they would be ignored.
  const known = new Map<string, true>();

  function start(runId: string, token: string): void {
    remember(known, runId, true);
    const run = new SupervisedRun({ ...shared, runId, token, runJob: (context) => runJob(host, context) });
    live.set(runId, run);
    void run.finished.then(() => live.delete(runId));
  }

  return {
    onNotice(notice: RunnerNotice): void {
      if (notice.type === "offer" && !known.has(notice.runId)) start(notice.runId, notice.token);
      if (notice.type === "poke") live.get(notice.runId)?.poke();
      // The server's requests for a heartbeat are lost while the socket is down, so send one after reconnecting.
      if (notice.type === "welcome") for (const run of live.values()) run.poke();
    },
    shutDown: () => Promise.all([...live.values()].map((run) => run.shutDown())),
  };
}
