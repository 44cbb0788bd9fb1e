/** The Worker as it is hosted, in workerd, with stand-ins for its containers and its git host. */
import { createHash, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { Miniflare } from "miniflare";
import { parse } from "smol-toml";
import { startLocalGitServer } from "../../../cli/local-git/server.ts";
import { applyMigrations } from "../../../cli/server/migrations.ts";
import { createClient } from "../../../core/api/client.ts";
import { bundles, root } from "../../../scripts/bundles.js";
import { makeTempFolder, removeFolder } from "../folders.js";
import { startContainerHost } from "./container-host.js";

const GIT_HOST = "https://git.example.com";

async function bundleWorker() {
  const options = bundles.find(({ entryPoints }) => entryPoints[0] === "worker/index.ts");
  const entryPoints = ["test/support/cloudflare/worker.js"];
  return (await build({ ...options, entryPoints, write: false })).outputFiles[0].text;
}

function workerConfig(contents, settings, standIn) {
  const wrangler = parse(readFileSync(join(root, "wrangler.toml"), "utf8"));
  const objects = wrangler.durable_objects.bindings;
  return {
    name: wrangler.name,
    compatibilityDate: wrangler.compatibility_date,
    compatibilityFlags: wrangler.compatibility_flags,
    manifest: { mainModule: "index.js", modules: { "index.js": { type: "esm", contents } } },
    assets: {
      directory: join(root, wrangler.assets.directory),
      notFoundHandling: wrangler.assets.not_found_handling,
      runWorkerFirst: wrangler.assets.run_worker_first,
      hasUserWorker: true,
    },
    env: Object.fromEntries([
      ...Object.entries(settings).map(([name, value]) => [name, { type: "text", value }]),
      ["STAND_IN", { type: "json", value: standIn }],
      ["DB", { type: "d1", id: "test" }],
      ["ASSETS", { type: "assets" }],
      ["ARTIFACTS", { type: "r2", name: "test" }],
      ...objects.map(({ name, class_name }) => [
        name,
        { type: "durable-object", worker: wrangler.name, exportName: class_name },
      ]),
    ]),
    exports: Object.fromEntries(
      objects.map(({ class_name }) => [class_name, { type: "durable-object", storage: "sqlite" }]),
    ),
  };
}

/** `hosts` maps each public origin that the Worker may reach to a loopback `url`. `startContainer` is for the container host. */
export async function startHostedServer({ settings, hosts = {}, startContainer }) {
  const folder = makeTempFolder();
  const [contents, git, host] = await Promise.all([
    bundleWorker(),
    startLocalGitServer(),
    startContainerHost(folder, startContainer),
  ]);
  const routes = { ...hosts, [GIT_HOST]: { url: git.url, authorization: `Bearer ${git.secret}` } };
  const optionsOn = (port) => ({
    host: "127.0.0.1",
    port,
    cf: false,
    enableDevRegistry: false,
    telemetry: { enabled: false },
    logRequests: false,
    resourcePersistencePath: join(folder, "store"),
    workers: [{ config: workerConfig(contents, server.settings, { url: host.url, image: host.image, hosts: routes }) }],
  });

  const server = {
    host,
    settings: { CW_MASTER_KEY: "made-up-master-key-for-tests-0123456789", CW_LOG_LEVEL: "error", ...settings },
    repositoryUrl: ({ path }) => `${GIT_HOST}/${Buffer.from(path).toString("base64url")}`,
    /** As a deploy does, restarts every object without warning, and leaves containers running. */
    async redeploy(changed = server.settings) {
      server.settings = changed;
      await miniflare.setOptions(optionsOn(Number(new URL(server.url).port)));
      await miniflare.ready;
    },
    async createWorkspace() {
      const [id, token, now] = [randomUUID(), `cw_${randomUUID()}`, new Date().toISOString()];
      const database = await miniflare.getD1Database("DB");
      const insert = (table, ...values) =>
        database.prepare(`INSERT INTO ${table} VALUES (${values.map(() => "?")})`).bind(...values);
      const hash = createHash("sha256").update(token).digest("hex");
      await database.batch([
        insert("workspace (id, name, created_at, updated_at)", id, "Test", now, now),
        insert("token (id, workspace_id, name, hash, created_at, updated_at)", id, id, "Test", hash, now, now),
      ]);
      return { token, api: createClient({ url: server.url, token, fetch }) };
    },
    /** Since the last deploy. See `call-depth.js`. */
    callDepth: async () => (await miniflare.dispatchFetch(`${server.url}/api/call-depth`)).json(),
    async stop() {
      const { refused } = await server.callDepth().finally(() => miniflare.dispose());
      await Promise.all([host.close(), git.close()]);
      removeFolder(folder);
      if (refused > 0) throw new Error(`Cloudflare would have refused ${refused} calls between objects as too deep.`);
    },
  };
  const miniflare = new Miniflare(optionsOn(0));
  server.url = (await miniflare.ready).origin;
  host.serverUrl = server.url;
  await applyMigrations(await miniflare.getD1Database("DB"), join(root, "migrations/d1"));
  return server;
}
