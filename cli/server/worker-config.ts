import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { MiniflareWorkerConfig } from "miniflare";
import { parse } from "smol-toml";
import { packageRoot } from "../paths.ts";

type WranglerConfig = {
  name: string;
  compatibility_date: string;
  compatibility_flags: string[];
  assets: {
    directory: string;
    not_found_handling: "single-page-application";
    binding: string;
    run_worker_first: boolean;
  };
  d1_databases: { binding: string; database_name: string; migrations_dir: string }[];
  r2_buckets: { binding: string; bucket_name: string }[];
  durable_objects: { bindings: { name: string; class_name: string }[] };
};

/** The deployed Worker and the local one are configured by the same file. */
export function readWranglerConfig(): WranglerConfig {
  return parse(readFileSync(join(packageRoot, "wrangler.toml"), "utf8")) as WranglerConfig;
}

export function workerConfig(
  wrangler: WranglerConfig,
  settings: Record<string, string>,
  bucketSuffix: string,
): MiniflareWorkerConfig {
  const modulesRoot = join(packageRoot, "dist", "worker");
  const objects = wrangler.durable_objects.bindings;
  return {
    name: wrangler.name,
    compatibilityDate: wrangler.compatibility_date,
    compatibilityFlags: wrangler.compatibility_flags,
    manifest: {
      mainModule: "index.js",
      modulesRoot,
      modules: { "index.js": { type: "esm", contents: readFileSync(join(modulesRoot, "index.js"), "utf8") } },
    },
    assets: {
      directory: join(packageRoot, wrangler.assets.directory),
      notFoundHandling: wrangler.assets.not_found_handling,
      runWorkerFirst: wrangler.assets.run_worker_first,
      hasUserWorker: true,
    },
    env: Object.fromEntries([
      [wrangler.assets.binding, { type: "assets" }],
      ...Object.entries(settings).map(([name, value]) => [name, { type: "text", value }]),
      ...wrangler.d1_databases.map((database) => [database.binding, { type: "d1", id: database.database_name }]),
      ...wrangler.r2_buckets.map((bucket) => [
        bucket.binding,
        { type: "r2", name: `${bucket.bucket_name}-${bucketSuffix}` },
      ]),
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
