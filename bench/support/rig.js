import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "../../core/api/client.ts";
import { openRepository } from "../../test/support/repository.js";
import { startServer } from "../../test/support/server.js";

/** The server may close an idle connection just as it is reused. Every request of a benchmark is safe to repeat. */
export const fetchAgainIfClosed = (url, init) => fetch(url, init).catch(() => fetch(url, init));

/** What one comparison works with. `close` ends and removes all of it. */
export function createRig({ repository, quick }) {
  const endings = [];
  const rig = {
    /** The first for a real run, the second under --quick. */
    size: (full, tiny) => (quick ? tiny : full),
    atEnd: (ending) => endings.push(ending),
    folder() {
      const path = realpathSync(mkdtempSync(join(tmpdir(), "cw-bench-")));
      rig.atEnd(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
      return path;
    },
    /** A packed clone whose `main` is the source's HEAD. */
    clone(source = repository) {
      const clone = openRepository(rig.folder());
      clone.git("clone", "--quiet", "--no-local", "--single-branch", "--no-tags", source, ".");
      clone.git("checkout", "--quiet", "-B", "main");
      return clone;
    },
    async serve(slots) {
      const server = await startServer({ slots, env: { CW_RATE_LIMIT: "1000000" } });
      rig.atEnd(server.stop);
      return Object.assign(server, { api: createClient({ ...server, fetch: fetchAgainIfClosed }) });
    },
    async close() {
      for (const ending of endings.splice(0).reverse()) await ending();
    },
  };
  return rig;
}

/** All that a baseline's programs see of this machine. */
export const cleanEnvironment = (home) => ({
  PATH: process.env.PATH,
  HOME: home,
  LANG: "C.UTF-8",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "Bench",
  GIT_AUTHOR_EMAIL: "bench@example.com",
  GIT_COMMITTER_NAME: "Bench",
  GIT_COMMITTER_EMAIL: "bench@example.com",
});
