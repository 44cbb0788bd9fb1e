import { globSync } from "node:fs";
import { join } from "node:path";
import { fine, problem } from "../core/contracts/diagnostics.ts";
import { listOf, plural } from "../core/text.ts";
import { findDamage } from "../runner/git/cache-checks.ts";

/** Those of the runner in `cw serve`, and of each `cw runner`. */
const WARM_CLONES = ["runner/clones/*", "runners/*/work/clones/*"];

/** For `cw doctor`: checks every warm clone under a data folder against its checksums. */
export async function checkWarmClones(dataDir: string) {
  const clones = globSync(WARM_CLONES, { cwd: dataDir });
  const damaged: string[] = [];
  for (const clone of clones) {
    const file = await findDamage(join(dataDir, clone));
    if (file) damaged.push(file);
  }
  if (damaged.length === 0)
    return fine(clones.length === 0 ? "There are none yet." : `${plural(clones.length, "clone")} checked.`);
  return problem(
    `Damaged: ${listOf(damaged)}.`,
    "Nothing is lost, and the project's next run fetches a new clone. If this happens again, check the disk.",
  );
}
