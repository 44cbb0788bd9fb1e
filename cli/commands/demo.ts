import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { action } from "../command.ts";
import { findConnection } from "../connection.ts";
import { text } from "../flags.ts";
import { locateRepository } from "../repository.ts";
import { drive } from "../run/drive.ts";
import { samplePlan, sampleVerifyCommand } from "../sample/plan.ts";
import { createSampleRepository } from "../sample/repository.ts";
import { DEFAULT_SLOTS, machineOptions } from "./machine-options.ts";

const isLoopback = (url: string) => ["127.0.0.1", "localhost", "[::1]"].includes(new URL(url).hostname);

export const demo = action({
  options: {
    folder: text("--dir <folder>", "where to create the repository (default: a new temporary folder)"),
    ...machineOptions(1),
  },
  async run({ json }, _, { folder = mkdtempSync(join(tmpdir(), "cw-demo-")), dataDir, slots = DEFAULT_SLOTS }) {
    const configured = dataDir ? undefined : findConnection();
    // A remote server cannot read the sample repository on this machine, so only a local one is used.
    const connection = configured && isLoopback(configured.url) ? configured : undefined;
    await createSampleRepository(folder);
    const work = {
      repository: await locateRepository(folder),
      project: { verifyCommand: sampleVerifyCommand },
      initiative: {},
      plan: { format: "coxswain" as const, plan: samplePlan, warnings: [], files: [] },
      fallbackName: "Sample",
    };
    await drive(work, { connection, dataDir, slots, acceptPlan: false, json });
  },
});
