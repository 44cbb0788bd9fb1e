/** A real `cw serve` and a real `cw runner`, and ways to kill their processes. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { processTree, survivorsOf } from "../cli/helpers.js";
import { startServer, waitFor } from "../support/server.js";

export class Cluster {
  #marker;
  #runner;
  /** Every process ever seen below the two. */
  #seen = new Map();

  static async start(marker) {
    return new Cluster(await startServer({ slots: 3, env: { CW_MODEL_SILENCE_SECONDS: "10" } }), marker);
  }

  constructor(server, marker) {
    this.server = server;
    this.#marker = marker;
  }

  async startRunner() {
    const args = ["runner", "--json", "--slots", "3", "--data-dir", join(this.server.home, "runner")];
    const runner = this.server.spawnCw(args);
    this.#runner = runner;
    await waitFor(() => runner.stdout.includes("\n"));
  }

  /** By kind, what can be killed now. Only descendants of the two processes that were started here are looked at. */
  targets() {
    const processes = this.#lookAround();
    const { server } = this;
    const oneOf = (pattern, recover) => {
      const found = processes.filter(({ args }) => pattern.test(args) && !/^\S*bwrap/.test(args));
      const pid = found[Math.floor(Math.random() * found.length)]?.pid;
      return pid && (async () => killById(pid) && ((await recover?.()) ?? true));
    };
    const targets = {
      "tool host": oneOf(/tool-host\/main/),
      command: oneOf(new RegExp(`${this.#marker}-command`)),
      verify: oneOf(new RegExp(`${this.#marker}-verify`)),
      workerd: oneOf(/workerd serve/, () => waitFor(() => server.api.call("GET /status"))),
      runner: this.#runner && (() => this.#restartRunner()),
      server: () => this.restartServer(),
    };
    return Object.entries(targets).filter(([, kill]) => kill);
  }

  /** Resolves with the time at which the new server was launched. */
  async restartServer() {
    this.#lookAround();
    await this.server.kill("SIGKILL");
    const launchedAt = performance.now();
    await this.server.restart();
    return launchedAt;
  }

  /** Stops both, keeping the data folder, and returns the command lines of whatever outlives them. */
  async stopProcesses() {
    this.#lookAround();
    this.#runner?.child.kill("SIGTERM");
    await this.#runner?.exited;
    await this.server.kill("SIGTERM");
    const survivors = () => survivorsOf([...this.#seen.values()]);
    await waitFor(() => survivors().length === 0, { timeoutMs: 10_000 }).catch(() => {});
    const everything = execFileSync("ps", ["-A", "-ww", "-o", "args="], { encoding: "utf8" }).split("\n");
    const left = survivors();
    for (const { pid } of left) killById(pid);
    return [...new Set([...left.map(({ args }) => args), ...everything.filter((args) => args.includes(this.#marker))])];
  }

  async #restartRunner() {
    this.#runner.child.kill("SIGKILL");
    await this.#runner.exited;
    await this.startRunner();
    return true;
  }

  #lookAround() {
    const processes = [this.server.process, this.#runner]
      .filter((root) => root && root.child.exitCode === null && root.child.signalCode === null)
      .flatMap(({ pid }) => processTree(pid));
    for (const found of processes) this.#seen.set(`${found.pid} ${found.args}`, found);
    return processes;
  }
}

/** False if it had already ended. */
function killById(pid) {
  try {
    return process.kill(pid, "SIGKILL");
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
    return false;
  }
}
