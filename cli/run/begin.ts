import type { ApiClient } from "../../core/api/client.ts";
import type { Initiative } from "../../core/contracts/initiative.ts";
import type { Project } from "../../core/contracts/workspace.ts";
import { messageOf } from "../../core/errors.ts";
import { formatSpend } from "../../core/text.ts";
import { warnIfEnvironmentUnused } from "../environment-account.ts";
import { CliError, exitCodes } from "../errors.ts";
import { lastEventSeq } from "../feed.ts";
import { findInitiative, findProfile } from "../find.ts";
import { acceptProposal, importPlan, type LoadedPlan } from "../plans.ts";
import { askGit, checkedOutBranch, type Repository } from "../repository.ts";
import type { Session } from "../session.ts";
import { doneOf, shortId } from "../terminal/format.ts";
import { fields } from "../terminal/layout.ts";
import { warn } from "../terminal/output.ts";
import { planSummary, proposalDetails } from "../views/planning.ts";
import { verifyCell } from "../views/workspace.ts";
import type { RunConsole } from "./console.ts";
import { type ProjectSettings, projectFor, resumedProject, type Undo } from "./project.ts";
import { latestPlanner } from "./state.ts";

type InitiativeSettings = {
  name?: string;
  goal?: string;
  budgetUsd?: number | null;
  maxParallel?: number;
  model?: string | null;
};

/** New work, from a plan or else from the goal in the settings; or an initiative to continue. */
export type Work = { project: ProjectSettings; initiative: InitiativeSettings; profile?: string } & (
  | { repository: Repository; plan?: LoadedPlan; fallbackName: string }
  | { resume: string }
);

export type StartedWork = { initiative: Initiative; project: Project; after: number };
type Context = { session: Session; screen: RunConsole; interrupt: AbortSignal; isEmbedded: boolean };

/** Stores the work and starts it. If anything goes wrong on the way, nothing is left behind. */
export async function begin(work: Work, context: Context): Promise<StartedWork> {
  const undo: Undo = [];
  try {
    return "resume" in work ? await resume(work, context, undo) : await create(work, context, undo);
  } catch (error) {
    for (const step of undo.reverse()) await step().catch((cause) => warn(`Could not clean up: ${messageOf(cause)}`));
    throw error;
  }
}

async function create(work: Exclude<Work, { resume: string }>, context: Context, undo: Undo): Promise<StartedWork> {
  const { api, connection } = context.session;
  const { plan, initiative: settings } = work;
  const tasks = plan?.plan.phases.flatMap((phase) => phase.tasks);
  const usesModel = tasks?.some((task) => !task.done && !task.command) ?? true;
  const profileId = await profileIdOf(work, context);

  const project = await projectFor(api, work.repository, work.project, undo);
  const name = settings.name ?? plan?.plan.name ?? work.fallbackName;
  const body = { ...settings, name, goal: settings.goal ?? plan?.plan.goal, profileId, projectId: project.id };
  const initiative = await api.call("POST /initiatives", { body });
  const { id } = initiative;
  undo.push(() => api.call("DELETE /initiatives/{id}", { id }));
  if (usesModel) await requireModel(api, id, context);
  if (plan) await storePlan(api, id, plan, context.screen);
  const after = await lastEventSeq(connection, id);
  await introduce({ initiative, project, after }, plan && planSummary(plan), usesModel, context);

  if (context.interrupt.aborted) throw new CliError("Stopped before anything began.", exitCodes.interrupted);
  if (plan) await api.call("POST /initiatives/{id}/start", { id });
  else await api.call("POST /initiatives/{id}/planners", { id, body: {} });
  return { initiative, project, after };
}

const profileIdOf = async ({ profile }: Work, { session }: Context) =>
  profile === undefined ? undefined : (await findProfile(session, profile)).id;

async function requireModel(api: ApiClient, id: string, { isEmbedded, session }: Context): Promise<void> {
  const { profile } = await api.call("GET /initiatives/{id}/profile", { id });
  if (profile?.warning) return warn(profile.warning);
  const accounts = await api.all("GET /accounts");
  // An embedded server has said this as it started, and a team's server is not expected to have this person's key.
  if (!isEmbedded && session.connection.source === "local") warnIfEnvironmentUnused(accounts);
  if (accounts.some(({ status }) => status !== "invalid")) return;
  const cause =
    accounts.length > 0 ? "every account's API key has been refused" : "there is no account with an API key";
  const remedy = isEmbedded ? "Set ANTHROPIC_API_KEY and run this again." : "Add one with `cw account add`.";
  throw new CliError(`This work needs a model, but ${cause}. ${remedy}`);
}

async function storePlan(api: ApiClient, id: string, loaded: LoadedPlan, screen: RunConsole): Promise<void> {
  if (loaded.format === "coxswain") {
    await api.call("PUT /initiatives/{id}/plan", { id, body: loaded.plan });
    return;
  }
  const proposal = await importPlan(api, id, loaded);
  screen.say(`${proposalDetails(await acceptProposal(api, proposal), { brief: true })}\n`);
}

async function resume(work: Extract<Work, { resume: string }>, context: Context, undo: Undo): Promise<StartedWork> {
  const { api, connection } = context.session;
  let initiative = await findInitiative(context.session, work.resume);
  const { id } = initiative;
  if (initiative.status === "archived")
    throw new CliError(`${initiative.name} is archived. Reopen it with \`cw initiative reopen ${shortId(id)}\`.`);
  const after = await lastEventSeq(connection, id);
  const project = await resumedProject(api, initiative, work.project, undo);
  const body = { ...work.initiative, profileId: await profileIdOf(work, context) };
  if (Object.values(body).some((value) => value !== undefined)) {
    initiative = await api.call("PATCH /initiatives/{id}", { id, body });
  }
  await introduce({ initiative, project, after }, `${doneOf(initiative)} tasks done`, initiative.spentUsd > 0, context);
  if (initiative.status === "active" && initiative.mode === "execution")
    await api.call("POST /initiatives/{id}/start", { id });
  if (initiative.mode === "planning" && initiative.taskCount === 0) await resumePlanning(api, id);
  return { initiative, project, after };
}

async function resumePlanning(api: ApiClient, id: string): Promise<void> {
  const planner = await latestPlanner(api, id);
  const proposals = await api.call("GET /proposals", { query: { initiativeId: id, status: "pending", limit: 1 } });
  if (proposals.total > 0 || planner?.status === "running" || planner?.status === "waiting_for_input") return;
  if (planner && planner.status !== "completed")
    await api.call("POST /agents/{id}/resume", { id: planner.id, body: {} });
  else await api.call("POST /initiatives/{id}/planners", { id, body: {} });
}

async function introduce(
  { initiative, project }: StartedWork,
  plan: string | undefined,
  usesModel: boolean,
  context: Context,
) {
  const summary = fields({
    Initiative: `${initiative.name} (${shortId(initiative.id)})`,
    Plan: plan,
    Repository: project.path ?? project.url,
    Branch: `${initiative.branch}, from ${project.defaultBranch}`,
    Setup: project.setupCommand,
    Verify: verifyCell(project),
    Spent: usesModel ? formatSpend(initiative) : null,
  });
  context.screen.say(`${summary}\n`);
  if (!project.verifyCommand)
    warn("There is no verify command, so the branch will be unverified. Give one with --verify.");
  const { total } = await context.session.api.call("GET /runners");
  if (total === 0 && !context.isEmbedded) warn("No runner is connected. Work waits for one: see `cw runner`.");
  if (project.path && !initiative.headSha) await warnOfWhatIsLeftOut(project.path, project.defaultBranch);
}

async function warnOfWhatIsLeftOut(path: string, base: string): Promise<void> {
  const checkedOut = await checkedOutBranch(path);
  if (checkedOut && checkedOut !== base)
    warn(`Work starts from ${base}, and not from ${checkedOut}, which is checked out.`);
  else if (await askGit(path, "status", "--porcelain", "--untracked-files=no")) {
    warn(`Work starts from the last commit of ${base}, without your uncommitted changes.`);
  }
}
