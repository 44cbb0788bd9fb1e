import { applyD1Migrations, reset } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { afterAll } from "vitest";

await applyD1Migrations(env.DB, env.TEST_MIGRATIONS);

// Files share an isolate, in an order that varies. None may leave the next its settings, or an alarm that calls `fetch`.
const settings = { ...env };
afterAll(async () => {
  for (const name of Object.keys(env)) if (!(name in settings)) delete env[name];
  Object.assign(env, settings);
  await reset();
});
