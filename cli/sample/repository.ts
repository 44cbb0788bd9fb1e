import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CliError } from "../errors.ts";
import { git } from "../repository.ts";
import { sampleFiles } from "./files.ts";

/** The user's own git settings might ask for a signature, run hooks or lack a name. */
const SETTINGS = [
  "user.name=Coxswain",
  "user.email=coxswain@localhost",
  "commit.gpgSign=false",
  "core.hooksPath=/dev/null",
];

/** Makes a new or empty folder the sample's repository, with one commit on `main`. */
export async function createSampleRepository(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  if (readdirSync(folder).length > 0) throw new CliError(`${folder} is not empty. Choose a new folder for the sample.`);
  for (const [path, content] of Object.entries(sampleFiles)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  await git(folder, "init", "--quiet", "--initial-branch=main");
  await git(folder, "add", "--all", "--force");
  await git(
    folder,
    ...SETTINGS.flatMap((setting) => ["-c", setting]),
    "commit",
    "--quiet",
    "-m",
    "Start the units library",
  );
}
