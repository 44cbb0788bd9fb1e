/**
 * Stands in for Cloudflare's container hosts. A container is the Dockerfile's entry point as a process, with a home
 * folder of its own as its disk, and a loopback port in place of its intercepted network.
 */

import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { json } from "node:stream/consumers";
import { root } from "../../../scripts/bundles.js";

const NO_CAPACITY = "There is no container instance that can be provided to this Durable Object, try again later";
const SIZES = ["lite", "standard-1", "standard-2", "standard-3", "standard-4"];
const OPTIONS = ["image", "containerSnapshot", "instance", "env", "enableInternet", "entrypoint", "labels"];
const INACTIVITY_GRACE_MS = 3000;

/** Lays out only what the Dockerfile copies, and returns a function that starts its entry point as a plain process. */
function withoutImage(folder) {
  const dockerfile = readFileSync(join(root, "Dockerfile"), "utf8");
  const context = readFileSync(join(root, ".dockerignore"), "utf8").split("\n");
  for (const [, from, to] of dockerfile.matchAll(/^COPY (\S+) (\S+)$/gm)) {
    if (!context.includes(`!${from}`)) throw new Error(`.dockerignore leaves ${from} out of the build.`);
    cpSync(join(root, from), join(folder, to), { recursive: true });
  }
  const command = JSON.parse(/^ENTRYPOINT (.*)$/m.exec(dockerfile)[1]);
  const entryPoint = command.slice(command.indexOf("node") + 1).map((path) => join(folder, path));
  return ({ home, env }) => {
    const child = spawn(process.execPath, entryPoint, {
      cwd: home,
      env: { PATH: process.env.PATH, HOME: home, LANG: "C.UTF-8", ...env },
      stdio: ["ignore", "ignore", "inherit"],
    });
    return { child, signal: (name) => child.kill(name) };
  };
}

async function listen(handler) {
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, close, server };
}

/** Sends a request for a WebSocket on to `url`, and from then on only passes bytes. */
function passUpgrade(socket, url, headers) {
  const { host, hostname, port, pathname } = new URL(url);
  const upstream = connect(Number(port), hostname);
  const lines = Object.entries({ ...headers, host }).map(([name, value]) => `${name}: ${value}\r\n`);
  upstream.write(`GET ${pathname} HTTP/1.1\r\n${lines.join("")}\r\n`);
  pipeline(socket, upstream, socket, () => {});
}

/** `start({ home, env })` starts one container, and returns `{ child, signal }`. */
export async function startContainerHost(folder, start = withoutImage(join(folder, "image"))) {
  const current = new Map();
  const snapshots = new Map();

  const host = {
    image: "registry.example.com/runner@sha256:1",
    serverUrl: undefined,
    /** Every container that has started, oldest first. */
    containers: [],
    /** The names of the objects that were refused one, once for each refusal. */
    refused: [],
    /** Set it to have starts fail. It is given the intercept's props. */
    hasCapacity: () => true,
    running: () => host.containers.filter((container) => !container.stopped),
    expireSnapshots: () => snapshots.clear(),
  };

  const egressUrl = () => `${host.serverUrl}/run/intercepted`;

  function checkStart({ options, intercepts }) {
    const { image, containerSnapshot, instance = "lite" } = options;
    const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
    if (unknown) throw new Error(`start() has no option ${unknown}.`);
    if (Boolean(image) === Boolean(containerSnapshot)) throw new Error("Give either image or containerSnapshot.");
    if (image && image !== host.image) throw new Error(`The image ${image} is not known.`);
    if (containerSnapshot && !snapshots.has(containerSnapshot.id)) throw new Error("The snapshot was not found.");
    if (!SIZES.includes(instance)) throw new Error(`${instance} is not an instance type.`);
    if (!intercepts.http) throw new Error("With no intercept, the container can reach nothing.");
  }

  async function launch({ name, options, intercepts }) {
    const home = join(folder, `home-${randomUUID()}`);
    if (options.containerSnapshot) cpSync(snapshots.get(options.containerSnapshot.id), home, { recursive: true });
    else mkdirSync(home);
    const headersFor = (url) => {
      const props = intercepts[new URL(url).protocol.slice(0, -1)];
      return { "x-intercepted": JSON.stringify({ url, props }) };
    };
    const network = await listen((request, response) => {
      const headers = { ...request.headers, ...headersFor(options.env.CW_URL + request.url) };
      const upstream = httpRequest(egressUrl(), { method: request.method, headers, agent: false }, (answer) =>
        answer.on("error", () => response.destroy()).pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      request.pipe(upstream).on("error", () => response.destroy());
      response.on("close", () => upstream.destroy());
    });
    network.server.on("upgrade", ({ url, headers }, socket) =>
      passUpgrade(socket, egressUrl(), { ...headers, ...headersFor(options.env.CW_URL + url) }),
    );
    const { child, signal } = start({ home, env: { ...options.env, CW_URL: network.url } });
    let reportsCleanExit = false;
    const container = {
      name,
      options,
      home,
      kind: intercepts.http.kind,
      signals: [],
      stopped: false,
      child,
      signal,
      exited: once(child, "exit").then(([code]) => {
        container.stopped = true;
        network.close();
        return reportsCleanExit ? 0 : (code ?? 137);
      }),
      /** A request as code in the container would make it. */
      fetch: (url, init = {}) => fetch(egressUrl(), { ...init, headers: { ...init.headers, ...headersFor(url) } }),
      /** As when its host restarts: no signal that it could act on, and exit code 0. */
      vanish() {
        reportsCleanExit = true;
        child.kill("SIGKILL");
        return container.exited;
      },
      stopForInactivity() {
        container.wasInactive = true;
        signal("SIGTERM");
        setTimeout(() => child.kill("SIGKILL"), INACTIVITY_GRACE_MS).unref();
        return container.exited;
      },
    };
    current.set(name, container);
    host.containers.push(container);
  }

  const actions = {
    attach(container) {
      if (container) container.timeoutMs = undefined;
      return { running: container !== undefined && !container.stopped };
    },
    start(_, request) {
      checkStart(request);
      if (host.hasCapacity(request.intercepts.http)) return launch(request);
      host.refused.push(request.name);
      throw new Error(NO_CAPACITY);
    },
    async monitor(container) {
      const code = await container.exited;
      if (code !== 0) throw new Error(`Container exited with unexpected exit code: ${code}`);
    },
    async destroy(container) {
      container.child.kill("SIGKILL");
      await container.exited;
    },
    signal(container, { number }) {
      container.signals.push(number);
      container.signal(number);
    },
    setInactivityTimeout(container, { durationMs }) {
      container.timeoutMs = durationMs;
    },
    /** The object has nothing more to do. Work inside the container does not count, so only its alarm can save it. */
    idle(container, { wakesAt }) {
      if (!container || container.stopped) return;
      container.idleTimes = (container.idleTimes ?? 0) + 1;
      if (!wakesAt || !(wakesAt < Date.now() + container.timeoutMs)) void container.stopForInactivity();
    },
    snapshot(container, { options }) {
      const id = randomUUID();
      snapshots.set(id, join(folder, `snapshot-${id}`));
      cpSync(container.home, snapshots.get(id), { recursive: true });
      return { id, name: options?.name, size: 1024 };
    },
  };

  const control = await listen(async (request, response) => {
    try {
      const body = await json(request);
      response.end(JSON.stringify((await actions[request.url.slice(1)](current.get(body.name), body)) ?? {}));
    } catch (error) {
      response.end(JSON.stringify({ error: error.message }));
    }
  });

  return Object.assign(host, {
    url: control.url,
    async close() {
      control.close();
      await Promise.all(host.running().map((container) => container.vanish()));
    },
  });
}
