/** The real Worker, with `ctx.container` replaced by a client of `container-host.js`, and no way out but loopback. */
import { env } from "cloudflare:workers";
import { SandboxObject as RealSandbox } from "../../../durable-objects/sandbox/object.ts";
import app from "../../../worker/index.ts";
import { callDepth, countingDepth } from "./call-depth.js";

export * from "./counted-worker.js";

const loopback = globalThis.fetch;

globalThis.fetch = (input, init) => {
  const request = new Request(input, init);
  const { origin } = new URL(request.url);
  const route = env.STAND_IN.hosts[origin];
  if (!route) throw new Error(`The test has no host ${origin}.`);
  const forwarded = new Request(route.url + request.url.slice(origin.length), request);
  if (route.authorization) forwarded.headers.set("authorization", route.authorization);
  return loopback(forwarded);
};

class Container {
  running = false;
  images = { runner: env.STAND_IN.image };
  #name;
  #intercepts = {};
  #starting = Promise.resolve();

  constructor(name) {
    this.#name = name;
  }

  async ask(action, body = {}) {
    const init = { method: "POST", body: JSON.stringify({ name: this.#name, ...body }) };
    const { error, ...answer } = await (await loopback(`${env.STAND_IN.url}/${action}`, init)).json();
    if (error) throw new Error(error);
    return answer;
  }

  /**
   * The real one knows at once whether it is running. This one has to ask, so it says yes meanwhile, and leaves the
   * constructor's calls unanswered if that was wrong.
   */
  attach(ctx) {
    this.running = true;
    const attached = ctx.blockConcurrencyWhile(async () => {
      this.running = (await this.ask("attach")).running;
      return this.running;
    });
    this.#starting = attached.then((running) => running || new Promise(() => {}));
  }

  #askRunning(action, body) {
    if (!this.running) throw new Error(`${action}() cannot be called on a container that is not running.`);
    return this.#starting.then(() => this.ask(action, body));
  }

  /** Returns before anything has started. A failure shows only in `monitor()`. */
  start(options) {
    if (this.running) throw new Error("start() cannot be called on a container that is already running.");
    this.running = true;
    this.#starting = this.ask("start", { options, intercepts: this.#intercepts });
    this.#intercepts = {};
  }

  async monitor() {
    await this.#askRunning("monitor").finally(async () => {
      // Nothing promises that a failed start is heard of here before other calls fail.
      await this.#starting.catch(() => scheduler.wait(20));
      this.running = false;
    });
  }

  async destroy() {
    if (this.running) await this.#askRunning("destroy").catch(() => {});
    this.running = false;
  }

  signal(number) {
    this.#askRunning("signal", { number }).catch(() => {});
  }

  async setInactivityTimeout(durationMs) {
    if (!(durationMs > 0 && durationMs <= 6 * 3_600_000)) throw new RangeError("The timeout is at most 6 hours.");
    await this.#askRunning("setInactivityTimeout", { durationMs }).catch(() => {
      throw new Error("The container is not running.");
    });
  }

  async interceptAllOutboundHttp({ props }) {
    this.#intercepts.http = props;
  }

  async interceptOutboundHttps(pattern, { props }) {
    if (pattern === "*") this.#intercepts.https = props;
  }

  snapshotContainer(options) {
    return this.#askRunning("snapshot", { options });
  }
}

class HostedSandbox extends RealSandbox {
  constructor(ctx, bindings) {
    const container = new Container(ctx.id.name);
    Object.defineProperty(ctx, "container", { value: container });
    // An intercept outlives the object, so the host is given its props and calls the entrypoint itself.
    Object.defineProperty(ctx, "exports", { value: { ContainerEgress: (options) => options } });
    container.attach(ctx);
    super(ctx, bindings);
  }

  async alarm() {
    await super.alarm();
    await this.ctx.container.ask("idle", { wakesAt: await this.ctx.storage.getAlarm() });
  }
}

export const SandboxObject = countingDepth(HostedSandbox);

export default {
  fetch(request, bindings, ctx) {
    if (new URL(request.url).pathname === "/api/call-depth") return Response.json(callDepth);
    const intercepted = request.headers.get("x-intercepted");
    if (!intercepted) return app.fetch(request, bindings, ctx);
    const { url, props } = JSON.parse(intercepted);
    const original = new Request(url, request);
    original.headers.delete("x-intercepted");
    return ctx.exports.ContainerEgress({ props }).fetch(original);
  },
};
