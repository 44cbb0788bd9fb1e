import { accessSync, constants, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { ApiError } from "../../core/api/client.ts";
import { checkDisk, examine, type Finding, fine, problem, warning } from "../../core/contracts/diagnostics.ts";
import { fullName } from "../../core/contracts/github.ts";
import { messageOf } from "../../core/errors.ts";
import { plural } from "../../core/text.ts";
import { requireRecentGit } from "../../runner/git/git.ts";
import { isLocked } from "../../runner/lock.ts";
import { inspectMachine } from "../../runner/sandbox/machine.ts";
import { findProgram } from "../../runner/sandbox/paths.ts";
import { action } from "../command.ts";
import { clientFor, findConnection, localConnection } from "../connection.ts";
import { CliError, exitCodes, usageError } from "../errors.ts";
import { text, toggle } from "../flags.ts";
import type { LiveFinding } from "../live/trial.ts";
import { dataDirOf, packageRoot } from "../paths.ts";
import { catchInterrupts } from "../process.ts";
import { layoutOf } from "../server/data-folder.ts";
import { damagedFiles, diskOf } from "../server/disk.ts";
import { colors, print, printJson, safeLine } from "../terminal/output.ts";
import { checkWarmClones } from "../warm-clones.ts";

const BUILT = ["dist/worker/index.js", "dist/tool-host/main.mjs", "dist/web/index.html"];

async function examineMachine(dataDir: string): Promise<Finding[]> {
  const machine = await inspectMachine(process.env, []);
  const rebuild = "Run `npm run build`, or install Coxswain again.";
  return Promise.all([
    examine("Installation", rebuild, async () => {
      const missing = BUILT.find((file) => !existsSync(join(packageRoot, file)));
      return missing ? problem(`${missing} is missing.`, rebuild) : fine(`On Node ${process.versions.node}.`);
    }),
    examine("Git", "Install a newer git.", () => requireRecentGit(machine).then(() => fine("It is recent enough."))),
    examine("Git LFS", "", async () =>
      findProgram("git-lfs", machine.env.PATH)
        ? fine("It is installed.")
        : warning("Repositories that use it cannot be worked on here.", "Install git-lfs."),
    ),
    examine("Sandbox", "", async () => {
      const [consequence = "", ...cause] = machine.warning?.split(": ") ?? [];
      return machine.warning
        ? warning(`${consequence}.`, cause.join(": "))
        : fine("Runs are isolated with bubblewrap.");
    }),
    examine("Warm clones", "Check the data folder.", () => checkWarmClones(dataDir)),
    examine("Data folder", "Make it a folder of your own, or choose another with CW_DATA_DIR.", async () =>
      checkDataFolder(dataDir),
    ),
    ...(existsSync(dataDir)
      ? [examine("Disk", "Check the data folder's disk.", async () => checkDisk(diskOf(dataDir)))]
      : []),
  ]);
}

function checkDataFolder(dataDir: string) {
  const stats = statSync(dataDir, { throwIfNoEntry: false });
  if (!stats) return fine(`${dataDir} will be made by \`cw serve\`.`);
  if (!stats.isDirectory()) throw new Error(`${dataDir} is not a folder.`);
  accessSync(dataDir, constants.R_OK | constants.W_OK);
  const { secrets, store, storeLock } = layoutOf(dataDir);
  if (existsSync(storeLock) && !existsSync(secrets))
    return problem(`${secrets} is missing, and stored keys cannot be read without it.`, "Restore it from a backup.");
  // A running server checks its own stores, and can say whose each one is.
  const damaged = existsSync(store) && !isLocked(storeLock) ? damagedFiles(store) : [];
  if (damaged.length > 0)
    return problem(
      `Damaged: ${damaged.join(", ")}.`,
      "Restore each from a backup. Without one, start `cw serve` and run `cw doctor` again to see what else can be done.",
    );
  return stats.mode & 0o077
    ? warning(`Other users can look into ${dataDir}.`, "Run `chmod 700` on it.")
    : fine(dataDir);
}

const connectionFor = (givenDir: string | undefined) =>
  givenDir ? localConnection(dataDirOf(givenDir)) : findConnection();

async function examineServer(givenDir: string | undefined): Promise<Finding[]> {
  const subject = "Server";
  try {
    const connection = connectionFor(givenDir);
    if (!connection)
      return [{ subject, ...warning("None is running or signed in to.", "Run `cw serve` or `cw login`.") }];
    const { findings } = await clientFor(connection).call("GET /diagnostics");
    return [{ subject, ...fine(connection.url) }, ...findings];
  } catch (error) {
    if (error instanceof ApiError && error.status === 403)
      return [
        { subject, ...warning(error.message, "To check the server, use an owner's token with the admin scope.") },
      ];
    const [detail = "", ...advice] = messageOf(error).split(/(?<=\.) (?=[A-Z])/);
    const remedy = error instanceof CliError && advice.join(" ");
    return [{ subject, ...problem(detail, remedy || "Restart `cw serve` or run `npm run deploy`, and read its log.") }];
  }
}

const marks = {
  ok: colors.green("ok     "),
  warning: colors.yellow("warning"),
  problem: colors.red("problem"),
  skipped: colors.dim("skipped"),
};

function describe({ subject, status, detail, remedy }: LiveFinding): string {
  const line = `${marks[status]}  ${colors.bold(safeLine(subject))}: ${safeLine(detail)}`;
  const label = status === "skipped" ? "To run it:" : "To mend:";
  return remedy ? `${line}\n${" ".repeat(9)}${colors.dim(label)} ${safeLine(remedy)}` : line;
}

export const doctor = action({
  options: {
    dataDir: text("--data-dir <dir>", "check this data folder, and the server that runs on it"),
    live: toggle("--live", "also try the model, GitHub and a container for real, for a few cents"),
    repository: text(
      "--repository <owner/name>",
      "with --live: a scratch repository on GitHub, which gets a pull request",
    ),
    model: text("--model <model>", "with --live: the model to try, in place of the default"),
  },
  async run(session, _, { dataDir, live, repository, model }) {
    if (!live && (repository || model)) throw usageError("--repository and --model go with --live.");
    if (repository !== undefined && !fullName.safeParse(repository).success)
      throw usageError("Give --repository as owner/name.");
    const findings: LiveFinding[] = (
      await Promise.all([examineMachine(dataDirOf(dataDir)), examineServer(dataDir)])
    ).flat();
    const signal = live ? catchInterrupts() : undefined;
    if (signal) {
      const { examineLive } = await import("../live/checks.ts");
      findings.push(...(await examineLive(connectionFor(dataDir), { repository, model, signal })));
    }
    const problems = findings.filter(({ status }) => status === "problem").length;
    if (session.json) printJson({ findings });
    else print(findings.map(describe).join("\n"));
    if (signal?.aborted) throw new CliError("", exitCodes.interrupted);
    if (problems > 0) throw new CliError(`Found ${plural(problems, "problem")}.`);
  },
});
