import { mkdirSync, mkdtempSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import type { Sample } from "../../core/contracts/app.ts";
import { samplePlan, sampleVerifyCommand } from "./plan.ts";
import { createSampleRepository } from "./repository.ts";

/** Makes a new repository every time, since the sample's plan would have nothing to do in one where it has landed. */
export async function serveNewSample(samplesDir: string, response: ServerResponse): Promise<void> {
  mkdirSync(samplesDir, { recursive: true });
  const path = mkdtempSync(join(samplesDir, "units-"));
  await createSampleRepository(path);
  const sample: Sample = { path, verifyCommand: sampleVerifyCommand, plan: samplePlan };
  response.writeHead(201, { "content-type": "application/json" }).end(JSON.stringify(sample));
}
