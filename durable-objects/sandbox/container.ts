import type { ContainerSize } from "../../core/contracts/containers.ts";
import { POKE_SIGNAL } from "../../core/contracts/side-jobs.ts";
import { messageOf } from "../../core/errors.ts";
import { INACTIVITY_TIMEOUT_MS } from "../../core/sandbox/lifecycle.ts";
import type { EgressProps } from "../../core/sandbox/order.ts";
import type { Launch } from "./launch.ts";

type Exports = { ContainerEgress(options: { props: EgressProps }): Fetcher };

const EXIT_NEWS_MS = 2000;

/** Wraps `ctx.container`, Cloudflare's API for the object's container. */
export class SandboxContainer {
  /** Why the container last stopped or would not start. Null if this instance of the object has not heard. */
  exit: string | null = null;
  readonly #ctx: DurableObjectState;
  readonly #onExit: () => void;
  #starts = 0;

  constructor(ctx: DurableObjectState, onExit: () => void) {
    this.#ctx = ctx;
    this.#onExit = onExit;
  }

  get running(): boolean {
    return this.#ctx.container?.running ?? false;
  }

  /** The image that wrangler.toml names. It is undefined if the server was deployed without containers. */
  get image(): string | undefined {
    return this.#ctx.container?.images.runner;
  }

  /** Watches the container again after the object restarts, which drops both the monitor and the inactivity timeout. */
  async resume(): Promise<void> {
    // It fails only for a container that has just stopped, which the watch then reports.
    if (this.#ctx.container?.running) await this.#watch(this.#ctx.container).catch(() => {});
  }

  /** Never throws: a container that is not running afterwards has its reason in `exit`. */
  async start(plan: (image: string) => Promise<Launch>, origin: Omit<EgressProps, "allowedHosts">): Promise<void> {
    const { container, exports } = this.#ctx;
    const { image } = this;
    this.#starts++;
    this.exit = null;
    try {
      if (!container || !image) throw new Error("The server was deployed without its image. Run `npm run deploy`.");
      const launch = await plan(image);
      const egress = (exports as Exports).ContainerEgress({ props: { ...origin, allowedHosts: launch.allowedHosts } });
      // Interception is set up first, so that its CA certificate is in place when the runner boots.
      await container.interceptAllOutboundHttp(egress);
      await container.interceptOutboundHttps("*", egress);
      container.start(startOptions(launch, image, origin.size));
      await this.#watch(container);
    } catch (error) {
      this.exit ??= messageOf(error);
      await this.destroy();
    }
  }

  poke(): void {
    if (this.running) this.#ctx.container?.signal(POKE_SIGNAL);
  }

  async snapshot(name: string): Promise<ContainerSnapshot> {
    if (!this.#ctx.container?.running) throw new Error("Its container stopped first.");
    return this.#ctx.container.snapshotContainer({ name });
  }

  async destroy(): Promise<void> {
    if (this.running) await this.#ctx.container?.destroy();
  }

  async #watch(container: Container): Promise<void> {
    const start = this.#starts;
    const stopped = (reason: string) => {
      if (start !== this.#starts) return;
      this.exit ??= reason;
      this.#onExit();
    };
    const watched = container.monitor().then(
      () => stopped("It exited with code 0."),
      (error: unknown) => stopped(messageOf(error)),
    );
    await container.setInactivityTimeout(INACTIVITY_TIMEOUT_MS).catch(async (error: unknown) => {
      // Wait for the monitor's reason, since only it tells a lack of capacity from a real failure to start.
      await Promise.race([watched, scheduler.wait(EXIT_NEWS_MS)]);
      throw error;
    });
  }
}

function startOptions({ env, snapshotId }: Launch, image: string, instance: ContainerSize): ContainerStartupOptions {
  const source = snapshotId ? { containerSnapshot: { id: snapshotId } } : { image };
  return { ...source, instance, env, enableInternet: false };
}
