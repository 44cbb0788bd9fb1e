/** Notices changes to a saved folder, such as installed packages, that has too many files to take checksums of. */
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { trustedShells } from "./shell-pool.ts";

const SEAL = ".sealed";

/** Call this once the folder is complete. */
export const seal = (folder: string) => writeFile(join(folder, SEAL), "", { flag: "wx" });

/** Whether nothing in the folder has been written, added or removed since it was sealed. */
export async function isStillSealed(folder: string): Promise<boolean> {
  const command = ["find", folder, "-mindepth", "1", "-cnewer", join(folder, SEAL), "-print", "-quit"];
  const { code, stdout } = await trustedShells.run({
    command,
    cwd: "/",
    env: { PATH: `/usr/bin:/bin:${process.env.PATH}` },
  });
  return code === 0 && stdout.length === 0;
}
