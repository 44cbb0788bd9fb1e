// The process that runs Miniflare. It has a process group of its own, so that Ctrl-C reaches the runner first and
// the Worker is still there to receive its checkpoints. It lives only as long as its parent's channel is open.
import { mkdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { type Lock, takeLock } from "../../runner/lock.ts";
import { codeOf } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { layoutOf } from "./data-folder.ts";
import { logLine } from "./log-file.ts";
import { applyMigrations } from "./migrations.ts";
import { readWranglerConfig, workerConfig } from "./worker-config.ts";
import type { HostNotice, HostOrder } from "./worker-process.ts";

// An import would have Node read this large CommonJS file twice more, to find its format and its exports.
const { Log, LogLevel, Miniflare }: typeof import("miniflare") = createRequire(import.meta.url)("miniflare");

/** After a server is killed, its host process needs a moment to end workerd. Two must never share the store. */
const STORE_WAIT_MS = 15_000;

/** The lock is held in a module variable, because it would be released if it were garbage-collected. */
let storeLock: Lock | undefined;

const tell = (notice: HostNotice) => process.send?.(notice, () => {});

function record(level: string, message: string): void {
  tell({ type: "log", line: message.startsWith("{") ? message : logLine(level, message) });
}

class HostLog extends Log {
  protected override log(message: string): void {
    record("warn", message);
  }

  override error(error: Error): void {
    record("error", error.stack ?? error.message);
    // Miniflare restarts workerd if it dies. If that fails, this process exits so that its parent starts a new one.
    if (codeOf(error) === "ERR_RUNTIME_FAILURE") process.exit(1);
  }
}

async function host({ dataDir, port, settings, bucketSuffix }: HostOrder): Promise<string> {
  const layout = layoutOf(dataDir);
  storeLock = takeLock(layout.storeLock, STORE_WAIT_MS);
  if (!storeLock) throw new Error(`An earlier server's processes are still using ${dataDir}.`);
  rmSync(layout.scratch, { recursive: true, force: true });
  mkdirSync(layout.scratch);
  process.env.TMPDIR = layout.scratch;

  const wrangler = readWranglerConfig();
  const miniflare = new Miniflare({
    host: "127.0.0.1",
    port,
    cf: false,
    // The registry opens a debug port through which any local process, an agent's included, reaches every binding.
    enableDevRegistry: false,
    telemetry: { enabled: false },
    logRequests: false,
    log: new HostLog(LogLevel.WARN),
    handleStructuredLogs: ({ level, message }) => record(level, message),
    resourcePersistencePath: layout.store,
    workers: [{ config: workerConfig(wrangler, settings, bucketSuffix), dev: { cacheAPI: false } }],
  });
  const url = await miniflare.ready;
  for (const { binding, migrations_dir } of wrangler.d1_databases) {
    await applyMigrations(await miniflare.getD1Database(binding), join(packageRoot, migrations_dir));
  }
  return url.origin;
}

// Miniflare's exit hook ends workerd.
process.on("disconnect", () => process.exit(0));
process.once("message", (order: HostOrder) => {
  host(order).then(
    (url) => tell({ type: "ready", url }),
    (error) => tell({ type: "failed", portInUse: codeOf(error) === "ERR_ADDRESS_IN_USE", message: messageOf(error) }),
  );
});
