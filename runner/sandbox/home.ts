import { mkdir, readFile, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { withoutCredentials } from "./environment.ts";
import { homeToolchains } from "./view.ts";

const PIP_SETTINGS = /^\s*(\[|((extra-)?index-url|trusted-host|cert)\s*[=:])/;

/** Package managers' files, and the lines of each that say where packages come from. */
const REGISTRY_SETTINGS = {
  ".npmrc": /^\s*((@[\w.-]+:)?registry|cafile|strict-ssl)\s*=/,
  ".config/pip/pip.conf": PIP_SETTINGS,
  ".pip/pip.conf": PIP_SETTINGS,
  ".cargo/config.toml": /^\s*(\[|(replace-with|registry|index|cainfo)\s*=)/,
};

const GIT_CONFIG = "[user]\n\tname = Coxswain\n\temail = coxswain@localhost\n";

/** Makes a run's own home folder: links to the user's toolchains, and their registry settings without credentials. */
export async function createHome(home: string, userHome: string): Promise<void> {
  const place = async (name: string) => {
    await mkdir(dirname(join(home, name)), { recursive: true });
    return join(home, name);
  };
  await writeFile(await place(".gitconfig"), GIT_CONFIG);
  await Promise.all([
    ...homeToolchains(userHome).map(async (name) => symlink(join(userHome, name), await place(name))),
    ...Object.entries(REGISTRY_SETTINGS).map(async ([name, setting]) => {
      const text = await readFile(join(userHome, name), "utf8").catch(() => "");
      const lines = text.split("\n").filter((line) => setting.test(line));
      if (lines.length > 0) await writeFile(await place(name), `${withoutCredentials(lines.join("\n"))}\n`);
    }),
  ]);
}
