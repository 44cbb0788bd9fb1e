import { spawnSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import stringWidth from "string-width";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/repository.js";
import { cw, spawnCw } from "../support/server.js";
import { commandsFor, oldNode, planOf, task, writeFile } from "./helpers.js";

const { ok, json, fails } = commandsFor(cw);

test("help lists the commands, and wrong usage exits with 2", async () => {
  expect(await ok("--help")).toMatch(/demo[\s\S]+run[\s\S]+serve[\s\S]+message/);
  expect(await ok("help", "task")).toMatch(/why[\s\S]+checkout/);
  expect(await fails(2, "tsk")).toMatch(/Did you mean task/);
  expect(await fails(2, "serve", "--port", "many")).toMatch(/whole number from 0 to 65535/);
  expect(await fails(2, "run", "plan.yaml", "--budget", "-1")).toMatch(/amount in dollars/);
  expect(await fails(2, "run")).toMatch(/Give a plan/);
});

test("an unbuilt checkout says how to build it", () => {
  const copy = join(temporaryFolder(), "cli", "cw.mjs");
  cpSync(new URL("../../cli/cw.js", import.meta.url), copy);
  const { status, stderr } = spawnSync(process.execPath, [copy, "--help"], { encoding: "utf8", env: {} });
  expect([status, stderr]).toEqual([1, expect.stringContaining("npm run build")]);
});

test.skipIf(!oldNode)("Node 20 gets the same output and exit codes", async () => {
  const old = commandsFor((args) => cw(args, { node: oldNode }));
  expect(await old.ok("--help")).toBe(await ok("--help"));
  expect(await old.json("plan", "schema")).toHaveProperty("properties.phases");
  expect(await old.fails(2, "run")).toMatch(/Give a plan/);
});

test("plan check prints the format, the plan and the warnings without a server", async () => {
  const file = writeFile(temporaryFolder(), "plan.json", planOf("Checked", task("a", "true")));
  expect(await json("plan", "check", file)).toEqual({
    format: "coxswain",
    plan: expect.objectContaining({ name: "Checked" }),
    warnings: [],
  });
  expect(await ok("plan", "check", file)).toContain("Checked: 1 task in 1 phase.");
});

test("tables line up wide characters and neutralise escape sequences", async () => {
  const names = ["日本語のフェーズ", "e\u0301 👩‍👩‍👧", "\x1b]0;title\x07\x1b[2Jred\x9b31m\x08\u202e", "plain"];
  const phases = names.map((name, index) => ({ key: `p${index}`, name, tasks: [task(`t${index}`, "true")] }));
  const file = writeFile(temporaryFolder(), "plan.json", { phases });
  const output = await ok("plan", "check", file);
  expect(output.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  const rows = output.split("\n").filter((line) => /^p\d/.test(line));
  expect(rows).toHaveLength(4);
  expect(new Set(rows.map((row) => stringWidth(row))).size).toBe(1);

  const asJson = await ok("plan", "check", file, "--json");
  expect(asJson.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  expect(JSON.parse(asJson).plan.phases.map(({ name }) => name)).toEqual(names);
});

test("long output arrives whole, and a reader that leaves causes no noise", async () => {
  const tasks = Array.from({ length: 2000 }, (_, index) => task(`t${index}`, "true"));
  const file = writeFile(temporaryFolder(), "plan.json", planOf("Long", ...tasks));
  expect((await json("plan", "check", file)).plan.phases[0].tasks).toHaveLength(2000);

  const running = spawnCw(["plan", "check", file, "--json"]);
  running.child.stdout.destroy();
  expect(await running.exited).toMatchObject({ code: 0, stderr: "" });
});

test("with no server, a command says how to get one", async () => {
  expect(await fails(1, "task", "list")).toMatch(/No server is running.*cw serve.*cw login/);
});
