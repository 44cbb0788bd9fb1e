/** Settings whose loss nothing local would show. */
import { readFileSync } from "node:fs";
import { parse } from "smol-toml";
import { expect, test } from "vitest";

const config = parse(readFileSync(new URL("../../wrangler.toml", import.meta.url), "utf8"));

test("the deployed Worker sees every path, and has all the CPU time that it may", () => {
  expect(config).toMatchObject({ assets: { run_worker_first: true }, limits: { cpu_ms: 300_000 } });
});

test("containers keep their logs, which they do not inherit from the Worker's setting", () => {
  expect(config.containers).toMatchObject([{ observability: { enabled: true } }]);
});

test("`request.signal` aborts when a client hangs up, which is the default from 2026-11-17", () => {
  expect(config.compatibility_date >= "2026-11-17").toBe(true);
});
