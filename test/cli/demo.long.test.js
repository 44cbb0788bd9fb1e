import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/repository.js";
import { cw } from "../support/server.js";
import { git, oldNode } from "./helpers.js";

test("cw demo builds the sample with no key and no server", async () => {
  const repo = join(temporaryFolder(), "sample");
  const { code, stdout, stderr } = await cw(["demo", "--dir", repo], { node: oldNode });
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/12 tasks done\.\nThe verify command passed[\s\S]+Branch: cw\/unit-converter\n$/);
  expect(stdout.slice(0, stdout.indexOf("merged")).match(/ started /g).length).toBeGreaterThanOrEqual(4);
  git(repo, "checkout", "-q", "cw/unit-converter");
  const output = execFileSync(process.execPath, ["bin/units.js", "2", "lb", "oz"], { cwd: repo, encoding: "utf8" });
  expect(output).toBe("32 oz\n");
});
