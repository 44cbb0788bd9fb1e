import { applyD1Migrations, reset } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { afterAll, afterEach, expect } from "vitest";
import { callDepth } from "../support/cloudflare/call-depth.js";

await applyD1Migrations(env.DB, env.TEST_MIGRATIONS);

afterEach(() => {
  const { refused } = callDepth;
  callDepth.refused = 0;
  expect(refused, "calls between objects that Cloudflare would refuse as too deep").toBe(0);
});

// Files share an isolate, in an order that varies. None may leave the next its settings, or an alarm that calls `fetch`.
const settings = { ...env };
afterAll(async () => {
  for (const name of Object.keys(env)) if (!(name in settings)) delete env[name];
  Object.assign(env, settings);
  await reset();
});
