import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/repository.js";
import { cw } from "../support/server.js";

test("doctor says how to mend a machine that has no git, no sandbox and lost keys", async () => {
  const folder = temporaryFolder();
  writeFiles(folder, { "data/store.lock": "" });
  const { code, stdout } = await cw(["doctor", "--json", "--data-dir", join(folder, "data")], {
    env: { PATH: folder },
  });
  const findings = Object.fromEntries(JSON.parse(stdout).findings.map((finding) => [finding.subject, finding]));
  expect(findings).toMatchObject({
    Installation: { status: "ok" },
    Git: { status: "problem", detail: expect.stringContaining("2.38") },
    Sandbox: { status: "warning", remedy: expect.stringMatching(/bubblewrap|Linux/) },
    "Data folder": { status: "problem", remedy: "Restore it from a backup." },
    Server: { status: "warning", remedy: expect.stringContaining("cw serve") },
  });
  expect(code).toBe(1);
});
