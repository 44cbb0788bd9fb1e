/** Follows docs/start.md as a reader would, by running the page's own commands. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { createClient } from "../../../core/api/client.ts";
import { root } from "../../../scripts/bundles.js";
import { startFakeAnthropic } from "../fake-anthropic.js";
import { makeTempFolder, removeFolder } from "../folders.js";
import { createRepository } from "../repository.js";
import { waitFor } from "../server.js";
import { scriptedAgents, standInFiles } from "./project.js";

/** Long enough for a real repository's install. */
const PATIENCE = { timeoutMs: 15 * 60_000 };

/** The shell commands of each numbered step. */
function readSteps() {
  const sections = readFileSync(join(root, "docs/start.md"), "utf8")
    .split(/^## \d+\. /m)
    .slice(1);
  return sections.map((text) => [...text.matchAll(/^```sh\n(.*?)^```/gms)].map(([, commands]) => commands).join(""));
}

/** A home folder in which `cw` is installed, and in which git takes Hono's address to mean a local repository. */
function prepareHome(home, repository) {
  const origin = repository ?? createRepository({ path: join(home, "origin"), files: standInFiles }).path;
  writeFileSync(join(home, ".gitconfig"), `[url "${origin}"]\n\tinsteadOf = https://github.com/honojs/hono\n`);
  mkdirSync(join(home, "bin"));
  symlinkSync(join(root, "cli/cw.js"), join(home, "bin/cw"));
  return { HOME: home, PATH: [join(home, "bin"), process.env.PATH].join(delimiter), LANG: "C.UTF-8" };
}

/**
 * Calls `look(moment, { server, initiative, model, clone, printed })` at the moments "running", "approval", "review" and
 * "landed". `printed` is the output of the step just before. `repository` replaces the stand-in with a clone of Hono.
 */
export async function followTutorial(look, { repository, env: moreEnv } = {}) {
  // The first step installs Coxswain, which `npm run test:install` covers.
  const [, serve, addProject, writePlan, start, approve, land, ...unknown] = readSteps();
  if (unknown.length > 0) throw new Error("The tutorial has steps that are not followed here.");
  const home = makeTempFolder();
  const clone = join(home, "hono");
  const mayFinish = Promise.withResolvers();
  const model = await startFakeAnthropic({ keys: ["your-key"], respond: scriptedAgents(mayFinish.promise) });
  const env = { ...moreEnv, ...prepareHome(home, repository), ANTHROPIC_BASE_URL: model.url };
  const run = async (commands, cwd = clone) =>
    (await promisify(execFile)("bash", ["-ec", commands], { cwd, env })).stdout;

  // Another test, or the reader's own server, may have the default port.
  const onFreePort = serve.replace("cw serve", "exec cw serve --port 0");
  const terminal = spawn("bash", ["-ec", onFreePort], { cwd: home, env, stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(terminal, "close");
  try {
    let banner = "";
    terminal.stdout.on("data", (text) => {
      banner += text;
    });
    const [, url, token] = await waitFor(() => /(http\S+)\/#token=(\S+)\n/.exec(banner));
    const api = createClient({ url, token, fetch });
    const inboxHas = async (topic) => {
      const item = await waitFor(async () => (await api.all("GET /messages", { query: { open: true } }))[0], PATIENCE);
      if (item.topic !== topic) throw new Error(`The inbox should have ${topic}, and has: ${item.title}\n${item.body}`);
    };
    const lookAt = async (moment, printed) => {
      const [initiative] = await api.all("GET /initiatives");
      await look(moment, { server: { url, token, api }, initiative, model, clone, printed });
    };

    await run(addProject, home);
    await run(writePlan);
    const started = await run(start);
    const bothHaveWritten = () => model.requests.filter(({ turn }) => turn === 1).length === 2;
    await waitFor(async () => bothHaveWritten() || (await api.all("GET /messages")).length > 0, PATIENCE);
    await lookAt("running", started);
    mayFinish.resolve();
    await inboxHas("approval");
    await lookAt("approval");
    const approved = await run(approve);
    await inboxHas("review");
    await lookAt("review", approved);
    await lookAt("landed", await run(land));
  } finally {
    terminal.kill("SIGINT");
    await Promise.all([closed, model.close()]);
    removeFolder(home);
  }
}
