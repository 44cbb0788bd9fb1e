import { DurableObject } from "cloudflare:workers";
import pLimit from "p-limit";
import type { EventType } from "../../core/contracts/events.ts";
import { beginJob, enqueue, nextJob, nextJobDueAt, publishDelayMs } from "../../core/github/jobs.ts";
import type { SigningReply, SigningRequest } from "../../core/github/signatures.ts";
import { githubObjectTables, type Job } from "../../core/tables/github-object.ts";
import migrations from "../../migrations/github/migrations.js";
import { Alarm, retryAt } from "../base/alarm.ts";
import { applyMigrations, sqlStore } from "../base/sql-store.ts";
import { checkStore } from "../shared/damage.ts";
import { database } from "../shared/database.ts";
import { type RpcResult, toRpcResult } from "../shared/objects.ts";
import { loggerFor } from "../shared/settings.ts";
import { type DumpCursor, dumpObject } from "../shared/sql-tables.ts";
import type { JobContext } from "./jobs/context.ts";
import type { SigningRun } from "./jobs/signing.ts";

/** How long one alarm works through jobs. Cloudflare ends an alarm after 15 minutes, so the next one takes over. */
const PASS_MS = 60_000;
/** One write a second after a burst of twenty: at most GitHub's 80 a minute. */
const WRITE_INTERVAL_MS = 1000;
const WRITE_BURST = 20;

const loadJobs = () => import("./jobs/run.ts");

/** Does all of one project's work on GitHub, as stored jobs that run one at a time and are retried when they fail. */
export class GitHubObject extends DurableObject<Env> {
  readonly #store = sqlStore(this.ctx.storage, githubObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #limit = pLimit(1);
  #nextWriteAt = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    void ctx.blockConcurrencyWhile(() => applyMigrations(ctx.storage, migrations));
  }

  enqueue(job: Job): void {
    this.#schedule(job, 0);
  }

  /** Called with the types of an initiative's new events, which may call for an update on GitHub. */
  receiveEvents(initiativeId: string, types: EventType[]): void {
    const delayMs = publishDelayMs(types, this.#store.link.get(initiativeId));
    if (delayMs !== undefined) this.#schedule({ kind: "publish", initiativeId }, delayMs);
  }

  openNow(initiativeId: string): Promise<RpcResult<void>> {
    return toRpcResult(() =>
      this.#limit(async () => (await loadJobs()).openNow(this.#context(), initiativeId)).finally(() => this.#rearm()),
    );
  }

  /** Takes one step of signing for an integration run, which waits for it. */
  sign(run: SigningRun, request: SigningRequest): Promise<RpcResult<SigningReply>> {
    return toRpcResult(() =>
      this.#limit(async () => (await import("./jobs/signing.ts")).serveSigning(this.#context(), run, request)),
    );
  }

  checkStore(): void {
    checkStore(this.ctx.storage);
  }

  dump(from: DumpCursor) {
    return dumpObject(this.ctx.storage, from);
  }

  /** Empties the object when its project is deleted. It waits for the running job, which could still write. */
  erase(): Promise<void> {
    return this.#limit(() => {
      for (const table of Object.values(this.#store)) table.delete({});
      this.#rearm();
    });
  }

  override async alarm(): Promise<void> {
    const context = this.#context();
    const until = Date.now() + PASS_MS;
    try {
      const { runJob } = await loadJobs();
      while (Date.now() < until && (nextJobDueAt(this.#store) ?? until) <= Date.now()) {
        await this.#limit(async () => {
          const row = nextJob(this.#store);
          if (!row) return;
          beginJob(this.#store, row);
          await runJob(context, row);
        });
      }
      this.#alarm.fired();
      this.#rearm();
    } catch (error) {
      // Cloudflare gives up on an alarm that throws six times.
      context.log.error("GitHub's jobs could not be run", { error });
      this.#alarm.fired();
      this.#alarm.ensure([retryAt(5)]);
    }
  }

  #schedule(job: Job, delayMs: number): void {
    enqueue(this.#store, job, Date.now() + delayMs);
    this.#rearm();
  }

  #rearm(): void {
    this.#alarm.ensure([nextJobDueAt(this.#store)]);
  }

  #context(): JobContext {
    const { env } = this;
    const [workspaceId = "", projectId = ""] = this.ctx.id.name?.split(":") ?? [];
    return {
      env,
      db: database(env),
      workspaceId,
      projectId,
      store: this.#store,
      log: loggerFor(env, { workspaceId, projectId }),
      schedule: (job, delayMs = 0) => this.#schedule(job, delayMs),
      pace: async () => {
        const now = Date.now();
        this.#nextWriteAt = Math.max(this.#nextWriteAt, now - WRITE_BURST * WRITE_INTERVAL_MS) + WRITE_INTERVAL_MS;
        if (this.#nextWriteAt > now) await scheduler.wait(this.#nextWriteAt - now);
      },
    };
  }
}
