import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { CERTIFICATE_VARIABLES, type Environment, TOOLCHAIN_VARIABLES } from "./environment.ts";
import { foldersOf, isWithin, realPath } from "./paths.ts";

/** What a sandbox sees of this machine, all of it read-only. Whatever is not listed is not there. */
export type View = {
  visible: string[];
  /** Paths inside `visible` that are hidden by mounting something empty over them. */
  covered: { path: string; isFolder: boolean }[];
};

const SYSTEM = [
  ...["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/etc", "/opt", "/sys", "/snap", "/nix/store"],
  ...["/run/current-system", "/var/cache/fontconfig", "/home/linuxbrew/.linuxbrew"],
];

const SYSTEM_SECRETS = [
  ...["/etc/shadow", "/etc/shadow-", "/etc/gshadow", "/etc/gshadow-", "/etc/ssh", "/etc/ssl/private"],
  ...["/etc/gitconfig", "/etc/npmrc", "/etc/pip.conf", "/etc/environment", "/etc/apt/auth.conf.d"],
];

/** System folders in which people keep repositories. */
const SOURCE_FOLDERS = ["/opt", "/usr/src", "/usr/local/src"];

/** Under the home folder: what version managers' shims and links lead to. None of these holds credentials. */
const HOME_TOOLCHAINS = [
  ...[".nvm", ".volta", ".fnm", ".nodenv", ".pyenv", ".rbenv", ".rustup", ".asdf", ".sdkman/candidates"],
  ...[".local/lib", ".local/pipx", ".local/share/pipx", ".local/share/uv/python", ".local/share/uv/tools"],
  ...[".local/share/mise", ".local/share/fnm", ".tool-versions", ".cache/ms-playwright"],
];

export function homeToolchains(home: string): string[] {
  return HOME_TOOLCHAINS.filter((name) => existsSync(join(home, name)));
}

export function viewOf(env: Environment & { PATH: string }, home: string, hiddenPaths: string[]): View {
  const hidden = hiddenPaths.flatMap((path) => realPath(path) ?? []);
  const realHome = realPath(home) ?? home;
  const isSafe = (path: string) => {
    const real = isAbsolute(path) ? realPath(path) : null;
    if (real === null || real === "/tmp" || isWithin(realHome, real)) return false;
    return !hidden.some((folder) => isWithin(real, folder));
  };
  const tools = [
    ...foldersOf(env.PATH).flatMap((folder) => installationOf(folder, home)),
    ...homeToolchains(home).map((name) => join(home, name)),
    ...[...TOOLCHAIN_VARIABLES, ...CERTIFICATE_VARIABLES].flatMap((name) => env[name] ?? []),
    realPath("/etc/resolv.conf") ?? "",
  ].filter(isSafe);
  const visible = outermost([...SYSTEM.filter((path) => existsSync(path)), ...tools]);
  const repositories = SOURCE_FOLDERS.flatMap(repositoriesIn);
  const secrets = [
    ...hidden,
    ...SYSTEM_SECRETS,
    ...tools.map((folder) => join(folder, "etc/npmrc")),
    ...repositories.filter((repository) => !tools.some((tool) => isWithin(tool, repository))),
  ];
  return { visible, covered: coveredIn(visible, secrets) };
}

/** A folder on PATH, with the installation around it where its programs need one. */
function installationOf(folder: string, home: string): string[] {
  const prefix = dirname(folder);
  if (basename(prefix) === "node_modules") return [prefix];
  const has = (name: string) => existsSync(join(prefix, name));
  const isShared = prefix === join(home, ".local") || dirname(prefix) === "/" || has(".git");
  const isInstallation = basename(folder) === "bin" && !isShared && ["lib", "libexec", "pkg/tool"].some(has);
  return isInstallation ? [folder, prefix] : [folder];
}

function repositoriesIn(folder: string): string[] {
  try {
    const paths = readdirSync(folder).map((name) => join(folder, name));
    return paths.filter((path) => path.endsWith(".git") || existsSync(join(path, ".git")));
  } catch {
    return [];
  }
}

/** Every path at which one of `secrets` would be visible, allowing for visible paths that are symbolic links. */
function coveredIn(visible: string[], secrets: string[]): View["covered"] {
  const reals = secrets.flatMap((path) => realPath(path) ?? []);
  const places = visible.flatMap((path) => {
    const root = realPath(path) ?? path;
    return reals.filter((real) => isWithin(real, root)).map((real) => path + real.slice(root.length));
  });
  return outermost(places).map((path) => ({ path, isFolder: statSync(path).isDirectory() }));
}

function outermost(paths: string[]): string[] {
  const distinct = [...new Set(paths.map((path) => join(path, ".")))];
  return distinct.filter((path) => !distinct.some((other) => other !== path && isWithin(path, other)));
}
