import { createHash } from "node:crypto";
import { join } from "node:path";
import { ApiError } from "../../core/api/client.ts";
import { plural } from "../../core/text.ts";
import { type Lock, takeLock } from "../../runner/lock.ts";
import { action } from "../command.ts";
import { type Connection, checkedConnection, clientFor } from "../connection.ts";
import { usageError } from "../errors.ts";
import { text } from "../flags.ts";
import { dataDirOf } from "../paths.ts";
import { catchInterrupts, runUntilInterrupted } from "../process.ts";
import { makePrivateFolder } from "../server/data-folder.ts";
import { openLogFile } from "../server/log-file.ts";
import type { Session } from "../session.ts";
import { print, printJson, safeLine } from "../terminal/output.ts";
import { DEFAULT_SLOTS, machineOptions } from "./machine-options.ts";

export const runner = action({
  options: {
    url: text("--url <url>", "the server (default: the one that other commands use)"),
    token: text("--token <token>", "safer given as CW_TOKEN, since other users can see arguments"),
    name: text("--name <name>", "how it is listed (default: this machine's name)"),
    ...machineOptions(1),
  },
  async run(session, _, { url, token, name, slots = DEFAULT_SLOTS, dataDir: givenDir }) {
    const connection = connectionOf(session, url, token);
    // This call finds a wrong address or token early. A 403 is fine, since a `runner` token may not read the workspace.
    await clientFor(connection)
      .call("GET /workspace")
      .catch((error: unknown) => {
        if (!(error instanceof ApiError && error.status === 403)) throw error;
      });
    catchInterrupts();
    const dataDir = dataDirOf(givenDir);
    const { directory, logFile, lock } = claimFolder(dataDir, connection.url);
    const { startLocalRunner } = await import("../local-runner.ts");
    const started = await startLocalRunner({ connection, slots, dataDir, directory, name, log: openLogFile(logFile) });
    if (session.json) printJson({ url: connection.url, slots, sandbox: started.sandbox, logFile }, 0);
    else print(safeLine(`Working for ${connection.url} with ${plural(slots, "slot")}. Log: ${logFile}`));
    await runUntilInterrupted(started);
    lock.release();
  },
});

function connectionOf(session: Session, url?: string, token?: string): Connection {
  if (url === undefined && token === undefined) return session.connection;
  const given = { url: url ?? process.env.CW_URL, token: token ?? process.env.CW_TOKEN };
  if (!given.url || !given.token) throw usageError("Give both --url and --token, or CW_URL and CW_TOKEN.");
  return checkedConnection({ url: given.url, token: given.token, source: "flags" });
}

/** Locks the first free folder for this server. Parallel runners get one each, and a restarted one gets its own. */
function claimFolder(dataDir: string, url: string): { directory: string; logFile: string; lock: Lock } {
  const server = createHash("sha256").update(url).digest("hex").slice(0, 12);
  makePrivateFolder(dataDir);
  for (let number = 1; ; number++) {
    const folder = join(dataDir, "runners", `${server}-${number}`);
    makePrivateFolder(folder);
    const lock = takeLock(join(folder, "lock"), 0);
    if (lock) return { directory: join(folder, "work"), logFile: join(folder, "runner.log"), lock };
  }
}
