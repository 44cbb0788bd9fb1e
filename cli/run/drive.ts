import { messageOf } from "../../core/errors.ts";
import type { Connection } from "../connection.ts";
import { CliError, exitCodes } from "../errors.ts";
import { dataDirOf } from "../paths.ts";
import { catchInterrupts } from "../process.ts";
import { Session } from "../session.ts";
import { quoted, shortId } from "../terminal/format.ts";
import { printJson, safeLine } from "../terminal/output.ts";
import { type Begun, begin, type Work } from "./begin.ts";
import { RunConsole } from "./console.ts";
import { halt } from "./halt.ts";
import { finishedReport, waitingReport } from "./report.ts";
import { isFinished, type RunState, readState } from "./state.ts";
import { Watch } from "./watch.ts";

export type DriveOptions = {
  /** Left out, a server is started for this run alone. */
  connection: Connection | undefined;
  dataDir: string | undefined;
  slots: number;
  acceptPlan: boolean;
  json: boolean;
};

type Run = Begun & { session: Session; screen: RunConsole; resumeCommand: string; isEmbedded: boolean };
type Outcome = "finished" | "waiting" | "interrupted" | "archived";

const exitCodeOf = { waiting: exitCodes.needsPerson, interrupted: exitCodes.interrupted, archived: exitCodes.failure };

/** Takes work from its start to a branch, or to the point where it needs a person. */
export async function drive(work: Work, options: DriveOptions): Promise<void> {
  const interrupt = catchInterrupts();
  const server = await serverFor(options);
  try {
    const context = {
      session: new Session({ json: options.json, connection: server.connection }),
      screen: new RunConsole(options.json),
      isEmbedded: options.connection === undefined,
    };
    const begun = await begin(work, { ...context, interrupt });
    const place = options.dataDir ? ` --data-dir ${quoted(dataDirOf(options.dataDir))}` : "";
    const run = { ...context, ...begun, resumeCommand: `cw run --resume ${shortId(begun.initiative.id)}${place}` };
    const watch = new Watch({ ...options, ...run, connection: server.connection, id: begun.initiative.id });
    const state = await Promise.race([watch.untilSettled(interrupt), server.failure]).catch((error) => {
      throw new CliError(`${messageOf(error)}\nContinue with: ${run.resumeCommand}`);
    });
    const outcome = await conclude(run, state);
    if (options.json) await printResult(run, outcome);
    if (outcome !== "finished") throw new CliError("", exitCodeOf[outcome]);
  } finally {
    await server.stop();
  }
}

async function serverFor({ connection, dataDir, slots }: DriveOptions) {
  if (connection) return { connection, failure: new Promise<never>(() => {}), stop: async () => {} };
  const { startEmbeddedServer } = await import("../server/embedded.ts");
  return startEmbeddedServer({ dataDir: dataDirOf(dataDir), port: 0, slots });
}

async function conclude(run: Run, state: RunState | undefined): Promise<Outcome> {
  const { screen, resumeCommand, isEmbedded } = run;
  const { api } = run.session;
  const { id } = run.initiative;
  if (!state) {
    screen.say("\nSaving work and stopping…");
    await halt(api, id);
    screen.say(safeLine(`Paused. Continue with: ${resumeCommand}`));
    return "interrupted";
  }
  if (state.initiative.status === "archived") {
    screen.say("\nThe initiative has been archived.");
    return "archived";
  }
  if (isFinished(state.initiative)) {
    screen.say(`\n${await finishedReport(api, state, run.project)}`);
    return "finished";
  }
  if (state.initiative.taskCount === 0 && state.messages.length === 0) {
    await api.call("POST /initiatives/{id}/archive", { id });
    screen.say("\nNo plan was accepted, so nothing ran. The initiative has been archived.");
    return "archived";
  }
  const elsewhere = `${isEmbedded ? "start `cw serve` and " : ""}use \`cw message respond\``;
  screen.say(`\n${await waitingReport(api, state)}\n`);
  screen.say(safeLine(`Continue with: ${resumeCommand}`));
  if (state.messages.length > 0) screen.say(`In a terminal that asks you about each item; or ${elsewhere}.`);
  return "waiting";
}

async function printResult({ session, initiative: { id }, project }: Run, outcome: Outcome): Promise<void> {
  const { initiative, messages } = await readState(session.api, id);
  const { branch, headSha, verified } = initiative;
  printJson({ outcome, branch, headSha, verified, repository: project.path ?? project.url, initiative, messages }, 0);
}
