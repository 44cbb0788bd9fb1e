// Remembers which lock file `node_modules` was installed from.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));

const stampFile = `${root}/node_modules/.coxswain-lock-hash`;
const lockHash = () =>
  createHash("sha256")
    .update(readFileSync(`${root}/package-lock.json`))
    .digest("hex");

export const isInstalled = () => existsSync(stampFile) && readFileSync(stampFile, "utf8") === lockHash();
export const markInstalled = () => writeFileSync(stampFile, lockHash());
