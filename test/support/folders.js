import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const makeTempFolder = () => realpathSync(mkdtempSync(join(tmpdir(), "cw-test-")));

/** Tries again, since a process that is ending may still be writing there. */
export const removeFolder = (path) => rmSync(path, { recursive: true, force: true, maxRetries: 5 });
