/** The repositories that the live checks work on. */
import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withoutEndSlashes } from "../../core/text.ts";
import { createSampleRepository } from "../sample/repository.ts";
import type { Trial } from "./trial.ts";

export const NAME_A_REPOSITORY = "Name a scratch repository on GitHub with --repository owner/name.";

/** A project that has the repository already is used as it is, so that its own access is what gets proved. */
export async function scratchProject(trial: Trial, fullName: string): Promise<string> {
  const url = `${withoutEndSlashes(process.env.GITHUB_WEB_URL || "https://github.com")}/${fullName}`;
  const projects = await trial.api.all("GET /projects");
  const known = projects.find((project) => project.url?.replace(/\.git$/, "").toLowerCase() === url.toLowerCase());
  return known?.id ?? trial.addProject({ url, credential: process.env.GH_TOKEN || undefined });
}

/** Only for a server on this machine. */
export async function temporaryProject(trial: Trial): Promise<string> {
  const path = mkdtempSync(join(tmpdir(), "cw-live-"));
  trial.willRemove(path, () => rm(path, { recursive: true, force: true }));
  await createSampleRepository(path);
  return trial.addProject({ path });
}
