import { spawn } from "node:child_process";
import { join } from "node:path";
import { CliError } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { layoutOf } from "./data-folder.ts";
import { type LogFile, logLine } from "./log-file.ts";

export type HostOrder = { bucketSuffix: string; dataDir: string; port: number; settings: Record<string, string> };
export type HostNotice =
  | { type: "ready"; url: string }
  | { type: "failed"; portInUse: boolean; message: string }
  | { type: "log"; line: string };

export type WorkerProcess = {
  url: string;
  /** Rejects if the Worker died and could not be started again. */
  failure: Promise<never>;
  stop(): Promise<void>;
};

const HOST_VARIABLES = ["PATH", "HOME", "SystemRoot", "NODE_EXTRA_CA_CERTS", "SSL_CERT_FILE", "SSL_CERT_DIR"];

/**
 * workerd frees much of a request's memory only at a full collection, which V8's defaults keep putting off under a
 * steady load (cloudflare/workerd#6824). This makes every collection a full one.
 */
const COLLECT_FULLY = "--gc-global";

/** Runs the built Worker, and starts it again on the same port if its process is killed. */
export async function startWorker(order: HostOrder, log: LogFile): Promise<WorkerProcess> {
  let host = spawnHost(order, log);
  let stopping = false;
  const url = await host.ready;

  async function keepAlive(): Promise<never> {
    for (;;) {
      await host.ended;
      if (stopping) return new Promise(() => {});
      log(logLine("warn", "The Worker's process ended; starting it again."));
      host = spawnHost({ ...order, port: Number(new URL(url).port) }, log);
      await host.ready;
    }
  }

  return {
    url,
    failure: keepAlive(),
    async stop() {
      stopping = true;
      await host.stop();
    },
  };
}

function spawnHost(order: HostOrder, log: LogFile) {
  const child = spawn(process.execPath, [join(packageRoot, "dist", "cli", "worker-host.js")], {
    cwd: order.dataDir,
    detached: true,
    env: {
      ...Object.fromEntries(HOST_VARIABLES.map((name) => [name, process.env[name]])),
      MINIFLARE_WORKERD_V8_FLAGS: COLLECT_FULLY,
      NODE_COMPILE_CACHE: join(packageRoot, "dist", "compile-cache"),
    },
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  child.stderr?.on("data", (bytes) => log(logLine("error", String(bytes))));
  child.on("error", (error) => log(logLine("error", error.message)));

  const ended = new Promise<void>((resolve) => {
    child.once("exit", () => {
      // If the host process was killed, its workerd is still running.
      killGroup(child.pid);
      resolve();
    });
  });
  const stop = () => {
    if (child.connected) child.disconnect();
    return ended;
  };
  const ready = new Promise<string>((resolve, reject) => {
    let reason = `The server ended while starting. See ${layoutOf(order.dataDir).log}.`;
    child.on("message", (notice: HostNotice) => {
      if (notice.type === "log") return log(notice.line);
      if (notice.type === "ready") return resolve(notice.url);
      reason = notice.portInUse
        ? `Port ${order.port} is already in use. Choose another with --port, or --port 0 for any free one.`
        : `The server could not start: ${notice.message}`;
      void stop();
    });
    void ended.then(() => reject(new CliError(reason)));
  });
  // The settings hold secrets, so they go over IPC. Other processes can see arguments and the environment.
  child.send(order);
  return { ready, ended, stop };
}

function killGroup(leaderPid: number | undefined): void {
  try {
    if (leaderPid) process.kill(-leaderPid, "SIGKILL");
  } catch {
    // The process group has already ended.
  }
}
