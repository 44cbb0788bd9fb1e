import { chmodSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { isLocked, takeLock } from "../../runner/lock.ts";
import { CliError } from "../errors.ts";
import { readPrivateFile, writePrivateFile } from "../private-file.ts";
import { newSecrets, type Secrets } from "./secrets.ts";

/** Long enough for a server that has just been killed to be gone. */
const LOCK_WAIT_MS = 1500;

export class FolderInUseError extends CliError {}

export const layoutOf = (dataDir: string) => ({
  lock: join(dataDir, "server.lock"),
  address: join(dataDir, "server.json"),
  secrets: join(dataDir, "secrets.json"),
  log: join(dataDir, "server.log"),
  store: join(dataDir, "store"),
  storeLock: join(dataDir, "store.lock"),
  scratch: join(dataDir, "scratch"),
  samples: join(dataDir, "samples"),
  runner: join(dataDir, "runner"),
});

const readAddress = (dataDir: string) => readPrivateFile(layoutOf(dataDir).address, ["url", "startedBy"], "Delete it.");

const readSecrets = (dataDir: string): Secrets | undefined =>
  readPrivateFile(layoutOf(dataDir).secrets, ["masterKey", "token"], "Restore it: it unlocks the stored keys.");

export function runningServer(dataDir: string): { url: string; token: string; startedBy: string } | undefined {
  const address = readAddress(dataDir);
  // The address file outlives a crash. The lock is checked so that the token is not sent to whatever has the port now.
  if (!address || !isLocked(layoutOf(dataDir).lock)) return undefined;
  const token = readSecrets(dataDir)?.token;
  return token ? { ...address, token } : undefined;
}

export function makePrivateFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    chmodSync(path, 0o700);
  } catch (error) {
    throw new CliError(`Cannot use ${path} as the data folder: ${messageOf(error)}`);
  }
}

/** Makes the folder this process's own until `release`. */
export function claimDataFolder(dataDir: string) {
  const layout = layoutOf(dataDir);
  makePrivateFolder(dataDir);
  const lock = takeLock(layout.lock, LOCK_WAIT_MS);
  if (!lock) {
    const url = readAddress(dataDir)?.url;
    throw new FolderInUseError(
      `Another server${url ? ` (${url})` : ""} is already using the data folder ${dataDir}. ` +
        "Use that server, stop it, or choose another folder with --data-dir.",
    );
  }
  const forgetAddress = () => rmSync(layout.address, { force: true });
  forgetAddress();
  return {
    secrets: readSecrets(dataDir) ?? createSecrets(dataDir),
    announce: (address: { url: string; startedBy: string }) => writePrivateFile(layout.address, address),
    release() {
      forgetAddress();
      lock.release();
    },
  };
}

function createSecrets(dataDir: string) {
  const layout = layoutOf(dataDir);
  if (existsSync(layout.storeLock))
    throw new CliError(`${layout.secrets} is missing, and the stored keys cannot be read without it. Restore it.`);
  const secrets = newSecrets();
  writePrivateFile(layout.secrets, secrets);
  return secrets;
}
