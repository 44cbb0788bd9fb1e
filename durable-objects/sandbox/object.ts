import { DurableObject } from "cloudflare:workers";
import type { CheckNews } from "../../core/contracts/side-jobs.ts";
import { leaseOver } from "../../core/errors.ts";
import { advance, type Lifecycle, newLifecycle, type Step, waitOf } from "../../core/sandbox/lifecycle.ts";
import { type CheckOrder, type SandboxOrder, type SetupOrder, sandboxName } from "../../core/sandbox/order.ts";
import { hasGoneSilent } from "../../core/sandbox/side-job.ts";
import { retryAt } from "../base/alarm.ts";
import { serially } from "../base/serial.ts";
import { database, type Scope } from "../shared/database.ts";
import type { Env } from "../shared/env.ts";
import { type Answer, answer } from "../shared/objects.ts";
import { engineSettings, loggerFor, startDeadlineMs } from "../shared/settings.ts";
import { SandboxContainer } from "./container.ts";
import { planLaunch } from "./launch.ts";
import { discardSnapshot } from "./project-settings.ts";
import { type SideJobMessage, SideJobRecord } from "./side-job.ts";
import { type SandboxWork, type Sighting, workFor } from "./work.ts";

/** `snapshotId` is what the present try at a start was made from. */
type State = { order: SandboxOrder; life: Lifecycle; snapshotId: string | null };

const STATE = "state";

/** Starts one container and sees it to its end. It stores nothing afterwards, and nothing but that work wakes it. */
export class SandboxObject extends DurableObject<Env> {
  readonly #kv = this.ctx.storage.kv;
  readonly #log = loggerFor(this.env, { sandbox: this.ctx.id.name });
  readonly #timing = { leaseMs: engineSettings(this.env).leaseMs, startDeadlineMs: startDeadlineMs(this.env) };
  readonly #container = new SandboxContainer(this.ctx, () => void this.#tend());
  readonly #record = new SideJobRecord(this.#kv);
  #failures = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    // Not under `blockConcurrencyWhile`, where a slow host would hold up every call and then reset the object.
    void this.#container.resume();
  }

  /** Changes nothing while an earlier order is being served. */
  async order(order: SandboxOrder): Promise<void> {
    if (this.#state) return;
    this.#kv.put(STATE, { order, life: newLifecycle(Date.now()), snapshotId: null } satisfies State);
    await this.ctx.storage.setAlarm(retryAt(0));
    void this.#tend();
  }

  /** The run has news, or has ended. */
  async poke(): Promise<void> {
    await this.#tend();
    // Until then the runner may not be listening, and the signal would end it.
    if (this.#state?.life.phase === "running") this.#container.poke();
  }

  hearSideJob(message: SideJobMessage): Promise<Answer<CheckOrder | SetupOrder>> {
    return answer(() => {
      const order = this.#state?.order;
      if (!order || order.kind === "run") throw leaseOver();
      this.#record.hear(message, order.kind);
      if (message.type !== "report" || message.report.type !== "output") void this.#tend();
      return order;
    });
  }

  readCheck(after: number): CheckNews {
    if (this.#state) return this.#record.read(after);
    return { seq: after, entries: [], ending: { kind: "crashed", message: "The verification is no longer known." } };
  }

  /** For `cw doctor`. */
  hasImage(): boolean {
    return this.#container.image !== undefined;
  }

  override alarm(): Promise<void> {
    return this.#tend();
  }

  get #state(): State | undefined {
    return this.#kv.get(STATE);
  }

  /** Never rejects, and always leaves an alarm behind while there is anything to look after. */
  readonly #tend = serially(async () => {
    try {
      while (await this.#step());
      this.#failures = 0;
      const dueAt = this.#state?.life.dueAt;
      if (dueAt) await this.ctx.storage.setAlarm(dueAt);
    } catch (error) {
      this.#log.warn("Looking after a container failed, and will be tried again", { error });
      await this.ctx.storage.setAlarm(retryAt(this.#failures++)).catch(() => {});
    }
  });

  /** Says whether something was done, after which the initiative must be asked and told again. */
  async #step(): Promise<boolean> {
    const state = this.#state;
    if (!state) return false;
    const scope = { env: this.env, db: database(this.env), workspaceId: state.order.workspaceId };
    const work = workFor(state.order, { scope, container: this.#container, record: this.#record });
    const { exit } = this.#container;
    const running = this.#container.running && !hasGoneSilent(this.#record.progress, Date.now(), this.#timing.leaseMs);
    const sighting = await work.look(waitOf(state.life, Date.now(), this.#timing));
    const step = advance(state.life, { now: Date.now(), standing: sighting.standing, running, exit }, this.#timing);
    if (step.action === "start" && state.life.failures > 0 && !(await work.stillWanted())) return this.#erase();
    if (step.action === "erase") return this.#erase();
    this.#kv.put(STATE, { ...state, life: step.next });
    return this.#act({ ...state, life: step.next }, step.action, { scope, work, sighting });
  }

  async #act(state: State, action: Step["action"], parts: { scope: Scope; work: SandboxWork; sighting: Sighting }) {
    const { scope, work, sighting } = parts;
    const { order, life, snapshotId } = state;
    switch (action) {
      case "start":
        await this.#start(state, scope, sighting);
        return true;
      case "fail":
        this.#log.warn("A container did not start", { ...life.problem, failures: life.failures });
        await this.#container.destroy();
        if (snapshotId && !life.problem?.capacity) await discardSnapshot(scope, sighting.projectId, snapshotId);
        return true;
      case "lose":
        this.#log.warn("A container vanished", { exit: this.#container.exit });
        await work.lose(this.#container.exit ?? "");
        return order.kind === "run" ? this.#erase() : true;
      case "finish":
        if (!(await work.finish())) return this.#erase();
        await this.#container.destroy();
        return false;
      default:
        return false;
    }
  }

  #start(state: State, scope: Scope, sighting: Sighting): Promise<void> {
    const { order } = state;
    this.#kv.put(STATE, { ...state, snapshotId: null });
    const plan = async (image: string) => {
      const launch = await planLaunch(scope, order, sighting, image);
      this.#kv.put(STATE, { ...state, snapshotId: launch.snapshotId });
      return launch;
    };
    return this.#container.start(plan, { kind: order.kind, sandbox: sandboxName(order), size: order.size });
  }

  async #erase(): Promise<false> {
    await this.#container.destroy();
    await this.ctx.storage.deleteAlarm();
    await this.ctx.storage.deleteAll();
    return false;
  }
}
