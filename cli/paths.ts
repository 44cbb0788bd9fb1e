import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The bundles are in dist/cli. */
export const packageRoot = fileURLToPath(new URL("../..", import.meta.url));

function userFolder(xdgVariable: string, fallback: string): string {
  const chosen = process.env[xdgVariable];
  if (chosen && isAbsolute(chosen)) return chosen;
  if (process.platform === "darwin") return join(homedir(), "Library", "Application Support");
  if (process.platform === "win32") return process.env.LOCALAPPDATA ?? join(homedir(), "AppData", "Local");
  return join(homedir(), fallback);
}

const defaultDataDir = () => join(userFolder("XDG_DATA_HOME", ".local/share"), "coxswain");

export const dataDirOf = (given?: string) => resolve(given || process.env.CW_DATA_DIR || defaultDataDir());

export const loginFile = () => join(userFolder("XDG_CONFIG_HOME", ".config"), "coxswain", "login.json");

/** The folders that hold tokens and keys, which every sandbox must hide. */
export const privatePaths = (dataDir: string) => [...new Set([dataDir, defaultDataDir(), loginFile()])];
