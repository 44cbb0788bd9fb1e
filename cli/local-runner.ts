import { startRunner } from "../runner/supervisor/runner.ts";
import type { Connection } from "./connection.ts";
import { privatePaths } from "./paths.ts";
import type { LogFile } from "./server/log-file.ts";
import { warn } from "./terminal/output.ts";

type Options = {
  connection: Connection;
  slots: number;
  dataDir: string;
  directory: string;
  name?: string;
  log: LogFile;
};

/** A runner in this process. `failure` rejects if it ends by itself, as when its token is revoked. */
export async function startLocalRunner({ connection, dataDir, log, ...options }: Options) {
  const runner = await startRunner({
    ...options,
    url: connection.url,
    token: connection.token,
    hiddenPaths: privatePaths(dataDir),
    log: (entry) => log(JSON.stringify({ time: new Date().toISOString(), source: "runner", ...entry })),
  });
  if (runner.sandboxWarning) warn(runner.sandboxWarning);
  const failure = runner.done.then(() => new Promise<never>(() => {}));
  return { sandbox: runner.sandbox, failure, stop: () => runner.stop() };
}
