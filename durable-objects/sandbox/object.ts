import { DurableObject } from "cloudflare:workers";
import type { CheckNews } from "../../core/contracts/side-jobs.ts";
import { leaseOver } from "../../core/errors.ts";
import { advance, type Lifecycle, newLifecycle, type Step, waitOf } from "../../core/sandbox/lifecycle.ts";
import { type CheckOrder, type SandboxOrder, type SetupOrder, sandboxName } from "../../core/sandbox/order.ts";
import { hasGoneSilent } from "../../core/sandbox/side-job.ts";
import { retryAt } from "../base/alarm.ts";
import { serially } from "../base/serial.ts";
import { checkStore } from "../shared/damage.ts";
import { type Scope, scopeOf } from "../shared/database.ts";
import { type RpcResult, toRpcResult } from "../shared/objects.ts";
import { engineSettings, loggerFor, startDeadlineMs } from "../shared/settings.ts";
import { SandboxContainer } from "./container.ts";
import { planLaunch } from "./launch.ts";
import { discardSnapshot } from "./project-settings.ts";
import { type SideJobMessage, SideJobRecord } from "./side-job.ts";
import { type SandboxWork, type WorkStatus, workFor } from "./work.ts";

/** `snapshotId` is the snapshot that the container is being started from, if any. */
type State = { order: SandboxOrder; life: Lifecycle; snapshotId: string | null };

const STATE = "state";

/** Starts one container and supervises it until its work ends. The object then deletes all that it stored. */
export class SandboxObject extends DurableObject<Env> {
  readonly #kv = this.ctx.storage.kv;
  readonly #log = loggerFor(this.env, { sandbox: this.ctx.id.name });
  readonly #timing = { leaseMs: engineSettings(this.env).leaseMs, startDeadlineMs: startDeadlineMs(this.env) };
  readonly #container = new SandboxContainer(this.ctx, () => void this.#supervise());
  readonly #record = new SideJobRecord(this.#kv);
  #failures = 0;

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    // Not under `blockConcurrencyWhile`, where a slow host would hold up every call and then reset the object.
    void this.#container.resume();
  }

  /** Asks for a container. It is safe to repeat, since it does nothing while there is an order already. */
  async order(order: SandboxOrder): Promise<void> {
    if (this.#state) return;
    this.#kv.put(STATE, { order, life: newLifecycle(Date.now()), snapshotId: null } satisfies State);
    await this.ctx.storage.setAlarm(retryAt(0));
    void this.#supervise();
  }

  /** Called when the run has new input or has ended. A signal then makes the runner ask the server at once. */
  async poke(): Promise<void> {
    await this.#supervise();
    // A runner that is still booting has no handler for the signal, which would kill it.
    if (this.#state?.life.phase === "running") this.#container.poke();
  }

  receiveSideJobMessage(message: SideJobMessage): Promise<RpcResult<CheckOrder | SetupOrder>> {
    return toRpcResult(() => {
      const order = this.#state?.order;
      if (!order || order.kind === "run") throw leaseOver();
      this.#record.receive(message, order.kind);
      if (message.type !== "report" || message.report.type !== "output") void this.#supervise();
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

  checkStore(): void {
    checkStore(this.ctx.storage);
  }

  override alarm(): Promise<void> {
    return this.#supervise();
  }

  get #state(): State | undefined {
    return this.#kv.get(STATE);
  }

  /** Takes every step that is due. It never rejects, and sets an alarm for as long as there is an order. */
  readonly #supervise = serially(async () => {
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

  /** Takes the next step of the container's lifecycle. Returns true if another step should follow at once. */
  async #step(): Promise<boolean> {
    const state = this.#state;
    if (!state) return false;
    const scope = scopeOf(this.env, state.order.workspaceId);
    const work = workFor(state.order, { scope, container: this.#container, record: this.#record });
    const { exit } = this.#container;
    const running = this.#container.running && !hasGoneSilent(this.#record.progress, Date.now(), this.#timing.leaseMs);
    const status = await work.poll(waitOf(state.life, Date.now(), this.#timing));
    const step = advance(state.life, { now: Date.now(), workState: status.workState, running, exit }, this.#timing);
    if (step.action === "start" && !(await work.stillWanted(state.life.failures))) return this.#erase();
    if (step.action === "erase") return this.#erase();
    this.#kv.put(STATE, { ...state, life: step.next });
    return this.#act({ ...state, life: step.next }, step.action, { scope, work, status });
  }

  async #act(state: State, action: Step["action"], parts: { scope: Scope; work: SandboxWork; status: WorkStatus }) {
    const { scope, work, status } = parts;
    const { order, life, snapshotId } = state;
    switch (action) {
      case "start":
        await this.#start(state, scope, status);
        return true;
      case "fail":
        this.#log.warn("A container did not start", { ...life.problem, failures: life.failures });
        await this.#container.destroy();
        if (snapshotId && !life.problem?.capacity) await discardSnapshot(scope, status.projectId, snapshotId);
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

  #start(state: State, scope: Scope, status: WorkStatus): Promise<void> {
    const { order } = state;
    this.#kv.put(STATE, { ...state, snapshotId: null });
    const plan = async (image: string) => {
      const launch = await planLaunch(scope, order, status, image);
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
