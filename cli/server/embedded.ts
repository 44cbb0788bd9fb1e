import { ApiError } from "../../core/api/client.ts";
import { operatorSettings } from "../../core/settings.ts";
import { plural } from "../../core/text.ts";
import { type Connection, clientFor } from "../connection.ts";
import { offerEnvironmentAccount } from "../environment-account.ts";
import { startLocalGitServer } from "../local-git/server.ts";
import { writePrivateFile } from "../private-file.ts";
import { note, warn } from "../terminal/output.ts";
import { claimDataFolder, layoutOf } from "./data-folder.ts";
import { openLogFile } from "./log-file.ts";
import { bucketSuffixOf, resealAll, rotated, type Secrets, settingsFor } from "./secrets.ts";
import { startWorker } from "./worker-process.ts";

export type EmbeddedServer = {
  connection: Connection;
  /** Rejects when a part has ended for good. */
  failure: Promise<never>;
  /** Stops the runner first, so that its runs can save their work. */
  stop(): Promise<void>;
};

/** The whole system on loopback: the Worker, the git server for local repositories, and one runner. */
export async function startEmbeddedServer(options: {
  dataDir: string;
  port: number;
  slots: number;
  startedBy: "serve" | "run";
  /** Replaces the master key and the owner's token first. */
  rotateKey?: boolean;
}): Promise<EmbeddedServer> {
  const { dataDir, port, slots, startedBy } = options;
  const layout = layoutOf(dataDir);
  const folder = claimDataFolder(dataDir);
  const started: (() => unknown)[] = [folder.release];
  const stop = async () => {
    for (const stopPart of started.splice(0).reverse()) await stopPart();
  };
  try {
    const log = openLogFile(layout.log);
    const git = await startLocalGitServer(dataDir);
    started.push(() => git.close());
    const startWith = (secrets: Secrets) => {
      const local = { CW_LOCAL_GIT_URL: git.url, CW_LOCAL_GIT_SECRET: git.secret };
      const settings = { ...settingsFromEnvironment(), ...settingsFor(secrets), ...local };
      return startWorker({ dataDir, port, settings, bucketSuffix: bucketSuffixOf(secrets) }, log);
    };
    let { secrets } = folder;
    if (secrets.oldMasterKey) secrets = await finishRotation(secrets, layout.secrets, startWith);
    if (options.rotateKey) secrets = await finishRotation(rotated(secrets), layout.secrets, startWith);
    // The runner's code loads while the Worker's process starts.
    const runnerCode = slots > 0 ? import("../local-runner.ts") : null;
    runnerCode?.catch(() => {});
    const worker = await startWith(secrets);
    started.push(worker.stop);
    const connection: Connection = { url: worker.url, token: secrets.token, source: "local" };
    const failures = [worker.failure];
    await offerEnvironmentAccount(clientFor(connection));
    if (runnerCode) {
      const { startLocalRunner } = await runnerCode;
      const runner = await startLocalRunner({ connection, slots, dataDir, directory: layout.runner, log }).catch(
        (error: unknown) => goOnIfDamaged(connection, error),
      );
      if (runner) {
        started.push(runner.stop);
        failures.push(runner.failure);
      }
    }
    folder.announce({ url: worker.url, startedBy });
    const failure = Promise.race(failures);
    // Prevents an unhandled rejection, since the caller may have stopped listening by the time that this rejects.
    failure.catch(() => {});
    return { connection, failure, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Both keys are stored until every value is under the new one, so a rotation that is cut short loses nothing. */
async function finishRotation(
  secrets: Secrets,
  path: string,
  start: (secrets: Secrets) => ReturnType<typeof startWorker>,
) {
  writePrivateFile(path, secrets);
  const worker = await start(secrets);
  const unreadable = await resealAll(worker.url, secrets).finally(worker.stop);
  const { oldMasterKey: _, ...kept } = secrets;
  writePrivateFile(path, kept);
  note(
    "Replaced the master key and the owner's token. Browsers and runners that used the old token must sign in again.",
  );
  if (unreadable > 0)
    warn(`No key opened ${plural(unreadable, "stored value")}. \`cw doctor\` shows what to enter again.`);
  return kept;
}

/** No runner can connect to a damaged workspace. The server stays up without one, for `cw doctor` and an export. */
async function goOnIfDamaged(connection: Connection, error: unknown): Promise<undefined> {
  const cause: unknown = await clientFor(connection)
    .call("GET /status")
    .catch((refusal: unknown) => refusal);
  if (!(cause instanceof ApiError)) throw error;
  if (cause.details?.cause !== "damaged_store") throw cause;
  warn(`Nothing can run. ${cause.message}`);
}

function settingsFromEnvironment(): Record<string, string> {
  const isSetting = (name: string) => name.startsWith("GITHUB_") || operatorSettings.some((known) => known === name);
  const given = Object.entries(process.env).flatMap(([name, value]) =>
    value && isSetting(name) ? [[name, value]] : [],
  );
  return Object.fromEntries(given);
}
