import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { isWithin } from "./paths.ts";

export type Environment = Record<string, string>;

/** Variables that name a file or folder of trusted certificates. */
export const CERTIFICATE_VARIABLES = [
  "SSL_CERT_FILE",
  "SSL_CERT_DIR",
  "NODE_EXTRA_CA_CERTS",
  "CURL_CA_BUNDLE",
  "REQUESTS_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "PIP_CERT",
  "CARGO_HTTP_CAINFO",
  "HEX_CACERTS_PATH",
  "NIX_SSL_CERT_FILE",
];

/** Variables that name the folder of an installed toolchain. */
export const TOOLCHAIN_VARIABLES = [
  "JAVA_HOME",
  "GOROOT",
  "RUSTUP_HOME",
  "PYENV_ROOT",
  "RBENV_ROOT",
  "NVM_DIR",
  "VOLTA_HOME",
  "ASDF_DATA_DIR",
  "MISE_DATA_DIR",
  "DOTNET_ROOT",
  "ANDROID_HOME",
  "VIRTUAL_ENV",
  "CONDA_PREFIX",
  "PLAYWRIGHT_BROWSERS_PATH",
];

const PROXY = /^(https?|all|no)_proxy$/i;
const GENERAL = /^(LANG|LANGUAGE|LC_[A-Z]+|TZ|USER|LOGNAME|SHELL|(PYENV|RBENV)_VERSION|RUSTUP_TOOLCHAIN)$/;
const REGISTRY =
  /^(npm_config_registry|(YARN|COREPACK_NPM)_REGISTRY|PIP_((EXTRA_)?INDEX_URL|TRUSTED_HOST)|UV_(DEFAULT_INDEX|INDEX_URL)|GO(PROXY|SUMDB|PRIVATE|NOSUMDB))$/i;

export function withoutCredentials(text: string): string {
  return text.replace(/(:\/\/)[^/\s]*@/g, "$1");
}

function pick(source: NodeJS.ProcessEnv, isWanted: (name: string) => boolean): Environment {
  return Object.fromEntries(
    Object.entries(source).flatMap(([name, value]) => (value !== undefined && isWanted(name) ? [[name, value]] : [])),
  );
}

export function networkEnvironment(source: NodeJS.ProcessEnv): Environment {
  return pick(source, (name) => PROXY.test(name) || CERTIFICATE_VARIABLES.includes(name));
}

/** What commands inherit from the runner. It is an allow-list, since keys go by any name. */
export function commandEnvironment(source: NodeJS.ProcessEnv): Environment & { PATH: string } {
  const registries = Object.entries(pick(source, (name) => REGISTRY.test(name)));
  return {
    ...pick(source, (name) => GENERAL.test(name) || TOOLCHAIN_VARIABLES.includes(name)),
    ...networkEnvironment(source),
    ...Object.fromEntries(registries.map(([name, value]) => [name, withoutCredentials(value)])),
    PATH: userPath(source.PATH ?? "/usr/local/bin:/usr/bin:/bin"),
    // Nobody is there to answer a prompt or to leave a watch mode.
    CI: "true",
    TERM: "dumb",
    GIT_TERMINAL_PROMPT: "0",
  };
}

/** Drops the `node_modules/.bin` folders that npm added to start us, or commands would get our Node and tools. */
function userPath(searchPath: string): string {
  const here = fileURLToPath(import.meta.url);
  const isOurs = (entry: string) => {
    const owner = /^(.*)\/node_modules\/\.bin\/?$/.exec(entry)?.[1];
    return owner !== undefined && isWithin(here, owner);
  };
  return searchPath
    .split(delimiter)
    .filter((entry) => !isOurs(entry))
    .join(delimiter);
}
