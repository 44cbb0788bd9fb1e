import { once, setMaxListeners } from "node:events";
import type { Outcome, RunSpec } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";
import type { RunContext } from "../context.ts";
import { fullDiskOutcome } from "../full-disk.ts";
import { secretsIn } from "../mask.ts";
import { OutcomeError, outcomeOf } from "../outcome-error.ts";
import { removeTree } from "../sandbox/remove-tree.ts";
import { pause, settlesWithin } from "../timing.ts";
import { HttpChannel } from "./channel/http-channel.ts";
import { RunClient, RunDroppedError } from "./channel/run-client.ts";
import type { Log } from "./log.ts";
import type { RunnerFolder } from "./runner-folder.ts";

/** How long a job that was told to stop may take to save its work before the run ends without it. */
const STOP_GRACE_MS = 2 * 60_000;

/** At shutdown: how long to retry a server that is down, to wait for work to be saved, and to wait for clean-up. */
const SHUTDOWN = { retryForMs: 1000, savingMs: 8000, cleaningMs: 2000 };

type Options = {
  serverUrl: string;
  runId: string;
  token: string;
  folder: RunnerFolder;
  /** How long the run's files stay after its end. */
  cleanUpAfterMs?: number;
  runJob(context: RunContext<RunSpec["job"]>): Promise<Outcome>;
  log: Log;
};

/** Supervises one run from its offer to its last report, sending the heartbeats that keep its lease alive. */
export class SupervisedRun {
  /** Resolves when the run has ended and been cleaned up. Never rejects. */
  readonly finished: Promise<void>;
  readonly #options: Options;
  readonly #client: RunClient;
  readonly #stop = new AbortController();
  readonly #shuttingDown = new AbortController();
  #poked = new AbortController();

  constructor(options: Options) {
    this.#options = options;
    this.#client = new RunClient(options.serverUrl, options.token);
    setMaxListeners(0, this.#stop.signal);
    this.#client.dropped.addEventListener("abort", () => {
      this.#stop.abort();
      this.poke();
    });
    this.finished = this.#run()
      .catch((error) => this.#log(error instanceof RunDroppedError ? "warn" : "error", "Run dropped", error))
      .finally(() => this.#client.drop("The run has ended."));
  }

  /** Has the next heartbeat go out at once. */
  poke(): void {
    this.#poked.abort();
  }

  async shutDown(): Promise<void> {
    this.#shuttingDown.abort();
    this.#client.limitRetries(SHUTDOWN.retryForMs);
    this.#stop.abort();
    if (await settlesWithin(this.finished, SHUTDOWN.savingMs)) return;
    this.#client.drop("The runner is shutting down.");
    await settlesWithin(this.finished, SHUTDOWN.cleaningMs);
  }

  async #run(): Promise<void> {
    const { runId, folder, log, cleanUpAfterMs = 0 } = this.#options;
    let channel = this.#openChannel([]);
    let directory: string | undefined;
    let outcome: Outcome;
    try {
      const spec = await this.#client.json<RunSpec>("GET", "/spec");
      log({ level: "info", message: "Run started", runId, kind: spec.job.kind, initiativeId: spec.initiative.id });
      channel = this.#openChannel(secretsIn(spec));
      void this.#keepLease(channel, spec.heartbeatMs);
      directory = await folder.createRunFolder();
      outcome = await this.#work({ spec, channel, directory, signal: this.#stop.signal });
    } catch (error) {
      outcome = this.#stop.signal.aborted && !(error instanceof OutcomeError) ? { kind: "stopped" } : outcomeOf(error);
    }
    if (outcome.kind === "crashed" || outcome.kind === "failed") {
      const source = outcome.kind === "crashed" ? "runner" : "command";
      outcome = (await fullDiskOutcome(folder.runsDirectory, outcome.message, source)) ?? outcome;
    }
    // Space is freed before the server hears of it, or a prompt retry would find the disk full of this run's files.
    if (directory && outcome.kind === "project_fault" && outcome.reason === "disk")
      await removeTree(directory).catch(() => {});
    try {
      const sent = await channel.end(outcome);
      this.#client.drop("The run has ended.");
      const ended = { message: "Run ended", runId, outcome: sent.kind };
      if (sent.kind === "crashed") log({ level: "warn", ...ended, error: channel.mask(sent.message) });
      else log({ level: "info", ...ended });
    } finally {
      if (directory) {
        await pause(cleanUpAfterMs, this.#shuttingDown.signal);
        await removeTree(directory).catch((error) => this.#log("warn", "Run folder left behind", error));
      }
    }
  }

  #openChannel(secrets: string[]): HttpChannel {
    const { runId } = this.#options;
    return new HttpChannel({ client: this.#client, runId, secrets, onStop: () => this.#stop.abort() });
  }

  async #work(context: RunContext<RunSpec["job"]>): Promise<Outcome> {
    context.signal.throwIfAborted();
    const stopAsked = once(context.signal, "abort");
    const job = this.#options.runJob(context);
    await Promise.race([job, stopAsked]);
    return (await settlesWithin(job, STOP_GRACE_MS)) ? job : { kind: "stopped" };
  }

  async #keepLease(channel: HttpChannel, heartbeatMs: number): Promise<void> {
    const { dropped } = this.#client;
    while (!dropped.aborted) {
      await pause(heartbeatMs, this.#poked.signal);
      this.#poked = new AbortController();
      await channel.heartbeat().catch((error) => {
        if (!dropped.aborted) this.#log("warn", "Heartbeat refused", error);
      });
    }
  }

  #log(level: "warn" | "error", message: string, error: unknown): void {
    this.#options.log({ level, message, runId: this.#options.runId, error: messageOf(error) });
  }
}
