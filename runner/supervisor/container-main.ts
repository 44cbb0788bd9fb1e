// The image's entry point: does the one run or side job that its container was started for, and exits.
import { homedir } from "node:os";
import { join } from "node:path";
import type { RunSpec } from "../../core/contracts/runner.ts";
import type { SideJob } from "../../core/contracts/side-jobs.ts";
import type { RunContext } from "../context.ts";
import { createHost, type Host } from "../jobs/host.ts";
import { runJob } from "../jobs/registry.ts";
import { runSideJob } from "../jobs/side-job.ts";
import type { Log } from "./log.ts";
import { claimRunnerFolder } from "./runner-folder.ts";
import { SupervisedRun } from "./supervised-run.ts";

const { CW_URL: serverUrl, CW_RUN_TOKEN: token = "" } = process.env;
if (!serverUrl) throw new Error("This image is started by a Coxswain server. To add a machine, use `cw runner`.");

const log: Log = (record) => console.log(JSON.stringify({ time: new Date().toISOString(), ...record }));
const directory = join(homedir(), ".coxswain");
const folder = await claimRunnerFolder(directory);
const host: Host = {
  // The container is the sandbox: every user in it has root's capabilities, so nothing inside could be kept apart.
  ...(await createHost({ directory, hiddenPaths: [], env: { ...process.env, CW_SANDBOX: "off" } })),
  workspace: join(homedir(), "workspace"),
};

const work = (context: RunContext<unknown>) =>
  token ? runJob(host, context as RunContext<RunSpec["job"]>) : runSideJob(host, context as RunContext<SideJob>);
const run = new SupervisedRun({
  serverUrl,
  runId: token.split(".")[3] ?? "side-job",
  token,
  folder,
  runJob: work,
  log,
});

const exit = () => process.exit(0);
process.on("SIGUSR2", () => run.poke());
process.on("SIGTERM", () => void run.shutDown().then(exit));
await run.finished.then(exit);
