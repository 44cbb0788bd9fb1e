import { DurableObject } from "cloudflare:workers";
import pLimit from "p-limit";
import type { EventType } from "../../core/contracts/events.ts";
import { beginJob, enqueue, type Job, nextJob, nextJobDueAt, publishDelayMs } from "../../core/github/jobs.ts";
import { githubObjectTables } from "../../core/tables/github-object.ts";
import migrations from "../../migrations/github/migrations.js";
import { Alarm, retryAt } from "../base/alarm.ts";
import { applyMigrations, sqlStore } from "../base/sql-store.ts";
import { database } from "../shared/database.ts";
import type { Env } from "../shared/env.ts";
import { type Answer, answer } from "../shared/objects.ts";
import { loggerFor } from "../shared/settings.ts";
import { type DumpCursor, dumpObject } from "../shared/sql-tables.ts";
import type { JobContext } from "./jobs/context.ts";

/** An alarm may run for 15 minutes. What is left after this goes to the next one. */
const PASS_MS = 60_000;
/** One write a second after a burst of twenty: at most GitHub's 80 a minute. */
const WRITE_INTERVAL_MS = 1000;
const WRITE_BURST = 20;

const loadJobs = () => import("./jobs/run.ts");

/** All that passes between one project and GitHub, as stored jobs that run one at a time until they succeed. */
export class GitHubObject extends DurableObject<Env> {
  readonly #store = sqlStore(this.ctx.storage, githubObjectTables);
  readonly #alarm = new Alarm(this.ctx.storage);
  readonly #inTurn = pLimit(1);
  #nextWriteAt = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    void ctx.blockConcurrencyWhile(() => applyMigrations(ctx.storage, migrations));
  }

  take(job: Job): void {
    this.#owe(job, 0);
  }

  /** An initiative of the project has had events of these types. */
  hear(initiativeId: string, types: EventType[]): void {
    const delayMs = publishDelayMs(types, this.#store.link.get(initiativeId));
    if (delayMs !== undefined) this.#owe({ kind: "publish", initiativeId }, delayMs);
  }

  openNow(initiativeId: string): Promise<Answer<void>> {
    return answer(() =>
      this.#inTurn(async () => (await loadJobs()).openNow(this.#context(), initiativeId)).finally(() => this.#rearm()),
    );
  }

  dump(from: DumpCursor) {
    return dumpObject(this.ctx.storage, from);
  }

  /** The project is being deleted. Waits for the job in hand, which would otherwise write again. */
  erase(): Promise<void> {
    return this.#inTurn(() => {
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
        await this.#inTurn(async () => {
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

  #owe(job: Job, delayMs: number): void {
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
      owe: (job, delayMs = 0) => this.#owe(job, delayMs),
      pace: async () => {
        const now = Date.now();
        this.#nextWriteAt = Math.max(this.#nextWriteAt, now - WRITE_BURST * WRITE_INTERVAL_MS) + WRITE_INTERVAL_MS;
        if (this.#nextWriteAt > now) await scheduler.wait(this.#nextWriteAt - now);
      },
    };
  }
}
