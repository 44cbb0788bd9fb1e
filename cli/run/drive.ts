import { messageOf } from "../../core/errors.ts";
import type { Connection } from "../connection.ts";
import { CliError, exitCodes } from "../errors.ts";
import { dataDirOf } from "../paths.ts";
import { catchInterrupts } from "../process.ts";
import { Session } from "../session.ts";
import { quoted, shortId } from "../terminal/format.ts";
import { printJson, safeLine } from "../terminal/output.ts";
import { begin, type StartedWork, type Work } from "./begin.ts";
import { RunConsole } from "./console.ts";
import { halt } from "./halt.ts";
import { finishedReport, waitingReport } from "./report.ts";
import { serverFor } from "./server.ts";
import { isFinished, type RunState, readState } from "./state.ts";
import { Watch } from "./watch.ts";

type DriveOptions = {
  /** If this is undefined, the data folder's server is used, and is started if need be. */
  connection: Connection | undefined;
  dataDir: string | undefined;
  slots: number;
  acceptPlan: boolean;
  json: boolean;
};

type Run = StartedWork & { session: Session; screen: RunConsole; resumeCommand: string; isEmbedded: boolean };
type Outcome = "finished" | "waiting" | "interrupted" | "archived";

const exitCodeOf = { waiting: exitCodes.needsPerson, interrupted: exitCodes.interrupted, archived: exitCodes.failure };

/** Takes work from its start to a branch, or to the point where it needs a person. */
export async function drive(work: Work, options: DriveOptions): Promise<void> {
  const { json, slots, acceptPlan } = options;
  const interrupt = catchInterrupts();
  const dataDir = dataDirOf(options.dataDir);
  const screen = new RunConsole(json);
  let server = await serverFor(options.connection, dataDir, slots);
  const context = () => {
    const { connection, isEmbedded } = server;
    return { session: new Session({ json, connection }), screen, isEmbedded, interrupt };
  };

  async function follow(id: string, after: number): Promise<RunState | undefined> {
    const watch = new Watch({ connection: server.connection, id, after, acceptPlan, screen });
    const state = await Promise.race([
      watch.untilSettled(AbortSignal.any([interrupt, server.handedOver])),
      server.failure,
    ]);
    if (!server.handedOver.aborted) return state;
    screen.say("The run that had started the server has ended, so this one takes over.");
    await server.stop();
    server = await serverFor(undefined, dataDir, slots);
    return follow(id, watch.lastSeq);
  }

  try {
    const begun = await begin(work, context());
    const { id } = begun.initiative;
    const resumeCommand = `cw run --resume ${shortId(id)}${options.dataDir ? ` --data-dir ${quoted(dataDir)}` : ""}`;
    const state = await follow(id, begun.after).catch((error) => {
      throw new CliError(`${messageOf(error)}\nContinue with: ${resumeCommand}`);
    });
    const run = { ...context(), ...begun, resumeCommand };
    const outcome = await conclude(run, state);
    if (json) await printResult(run, outcome);
    if (outcome !== "finished") throw new CliError("", exitCodeOf[outcome]);
  } finally {
    await server.stop();
  }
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
