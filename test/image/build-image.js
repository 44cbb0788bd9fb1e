/**
 * Builds the Dockerfile with buildah, which needs no Docker engine. Its base image is not pulled: a stand-in with the
 * same Debian, Node, package managers and user is made with debootstrap, so only package registries are needed.
 */
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { commandEnvironment } from "../../runner/sandbox/environment.ts";
import { CHECKOUT } from "../support/server.js";

/** Holds the base and every layer, so that a later run repeats only the steps that changed. */
const STORE = join(homedir(), ".cache", "coxswain-tests", "image");
const IMAGE = "localhost/coxswain";

/** What this machine trusts, which behind a proxy or a mirror is more than a fresh Debian does. */
export const MACHINE_CERTIFICATES = process.env.SSL_CERT_FILE ?? "/etc/ssl/certs/ca-certificates.crt";
const BUILD_CERTIFICATES = "/run/build-certificates.crt";
const BUILD_VARIABLES = { NODE_EXTRA_CA_CERTS: BUILD_CERTIFICATES, PIP_CERT: BUILD_CERTIFICATES };
const BUILD_FLAGS = ["--isolation=chroot", `--volume=${MACHINE_CERTIFICATES}:${BUILD_CERTIFICATES}:ro`];

const env = { ...commandEnvironment(process.env), HOME: homedir() };
const storage = [`--root=${STORE}/layers`, `--runroot=${STORE}/run`, "--storage-driver=overlay"];
const run = (program, ...args) => execFileSync(program, args, { env, stdio: ["ignore", "inherit", "inherit"] });
const buildah = (...args) => execFileSync("buildah", [...storage, ...args], { env, encoding: "utf8" }).trim();

function checkMachine() {
  if (process.getuid?.() !== 0) throw new Error("The image test makes a Debian root and mounts it, so it needs root.");
  const missing = ["debootstrap", "buildah"].filter((name) => spawnSync(name, ["--version"], { env }).error);
  if (missing.length > 0) throw new Error(`The image test needs more: run \`apt-get install ${missing.join(" ")}\`.`);
}

function makeBase(name) {
  const [, major, suite] = /^node:(\d+)-([a-z]+)-slim$/.exec(name) ?? [];
  if (!suite) throw new Error(`The image test can stand in for node:<major>-<suite>-slim, and not for ${name}.`);
  if (process.versions.node.split(".")[0] !== major)
    throw new Error(`The base image gets this test's own Node, which is ${process.version} and not ${major}.`);
  const container = buildah("from", "scratch");
  try {
    const root = buildah("mount", container);
    const mirror = process.env.DEBIAN_MIRROR ? [process.env.DEBIAN_MIRROR] : [];
    run("debootstrap", "--variant=minbase", suite, root, ...mirror);
    run("install", process.execPath, join(root, "usr/local/bin/node"));
    run("npm", "install", "--global", `--prefix=${root}/usr/local`, "npm@11", "corepack");
    // Like the real base, it has Yarn 1 in /opt and none of Corepack's shims, until `corepack enable` adds them.
    run("npm", "install", "--global", `--prefix=${root}/opt/yarn`, "--ignore-scripts", "yarn@1");
    const finish = [
      "rm /usr/local/bin/pnp* && ln -sf /opt/yarn/bin/* /usr/local/bin",
      "useradd --create-home --uid 1000 --shell /bin/bash node",
      "apt-get clean",
    ].join(" && ");
    const variables = { PATH: "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", ...BUILD_VARIABLES };
    buildah("config", ...Object.entries(variables).map((pair) => `--env=${pair.join("=")}`), container);
    buildah("run", "--isolation=chroot", container, "sh", "-c", finish);
    buildah("commit", "--quiet", container, `localhost/${name}`);
  } finally {
    buildah("rm", container);
  }
}

/** Vitest's global setup. Gives the tests the image's mounted files and its settings. */
export function setup({ provide }) {
  checkMachine();
  mkdirSync(STORE, { recursive: true });
  // A run that was interrupted leaves its container behind in the store.
  buildah("rm", "--all");
  const [, base] = /^FROM (\S+)/m.exec(readFileSync(join(CHECKOUT, "Dockerfile"), "utf8"));
  if (!buildah("images", "--format={{.Name}}:{{.Tag}}").split("\n").includes(`localhost/${base}`)) makeBase(base);
  const flags = [...BUILD_FLAGS, "--layers", "--pull-never", `--from=localhost/${base}`, `--tag=${IMAGE}`];
  run("buildah", ...storage, "build", ...flags, CHECKOUT);
  buildah("rmi", "--prune");

  const container = buildah("from", "--pull-never", IMAGE);
  const { Env, User, WorkingDir, Entrypoint } = JSON.parse(buildah("inspect", container)).OCIv1.config;
  const variables = Env.filter((variable) => !variable.endsWith(BUILD_CERTIFICATES));
  const root = buildah("mount", container);
  provide("image", { root, variables, user: User, workingDir: WorkingDir, entryPoint: Entrypoint });
  return () => void buildah("rm", container);
}
