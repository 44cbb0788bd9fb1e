/** Recognises a setup command that only installs npm packages, whose outcome can therefore be reused by other runs. */

/** The files of the top folder that such a setup reads. */
export const INSTALL_INPUTS = [
  ...["package.json", "package-lock.json", "npm-shrinkwrap.json", "yarn.lock", ".npmrc"],
  ...[".nvmrc", ".node-version", ".tool-versions", "mise.toml", ".mise.toml"],
];

const COMMAND = /^npm +(?:ci|install|i)((?: +--[\w=-]+)*)$/;
const FLAG =
  /^--(no-(audit|fund|package-lock|save|progress)|ignore-scripts|legacy-peer-deps|prefer-offline|silent|quiet|force|(include|omit|loglevel)=\w+)$/;
const OWN_SCRIPTS = /^((pre|post)?(install|prepare|dependencies)|prepublish)$/;
const DEPENDENCY_FIELDS = /ependencies$|^overrides$/;
const LOCAL_SOURCE = /^((git\+)?file|link|workspace):|^(\.|\/|~\/)|^[^:]*(\/[^:]*\/|\.(tgz|tar|tar\.gz)$)/;

const stringsIn = (value: unknown): string[] =>
  typeof value === "string" ? [value] : Object.values(Object(value)).flatMap(stringsIn);

/** The command's flags, if all that it does is install packages. */
export function installFlagsOf(command: string): string[] | null {
  const flags = COMMAND.exec(command.trim())?.[1]?.split(" ").filter(Boolean);
  return flags?.every((flag) => FLAG.test(flag)) ? flags : null;
}

/** Whether an install is free of the project's own scripts and local packages. `names` lists its top folder. */
export function installsOnlyPackages(manifestText: string, names: readonly string[]): boolean {
  if (names.includes("node_modules") || names.includes("binding.gyp")) return false;
  try {
    const manifest: Record<string, unknown> = JSON.parse(manifestText);
    const sources = Object.entries(manifest).flatMap(([field, value]) =>
      DEPENDENCY_FIELDS.test(field) ? stringsIn(value) : [],
    );
    const hasOwnScript = Object.keys(Object(manifest.scripts)).some((name) => OWN_SCRIPTS.test(name));
    const hasLocalParts = "workspaces" in manifest || "patchedDependencies" in manifest;
    return !hasOwnScript && !hasLocalParts && !sources.some((source) => LOCAL_SOURCE.test(source));
  } catch {
    return false;
  }
}
