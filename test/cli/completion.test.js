import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { cw } from "../support/server.js";

test("bash completes commands, flags and their choices, and leaves paths to the shell", async () => {
  const { stdout: script } = await cw(["completion", "bash"]);
  function complete(line) {
    const ask = `${script}\nCOMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _cw; echo "\${COMPREPLY[*]}"`;
    return execFileSync("bash", ["-s", "--", ...line.split(" ")], { input: ask, encoding: "utf8" }).trim();
  }
  expect(complete("cw disp")).toBe("dispatch");
  expect(complete("cw task che")).toBe("checkout");
  expect(complete("cw run plan.yaml --veri")).toBe("--verify");
  expect(complete("cw task update bucket --priority ")).toBe("low medium high");
  expect(complete("cw run ")).toBe("");
  expect(await cw(["completion", "csh"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("bash, zsh, fish"),
  });
});
