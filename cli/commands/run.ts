import { basename, extname, resolve } from "node:path";
import { head } from "../../core/text.ts";
import { action } from "../command.ts";
import { findConnection } from "../connection.ts";
import { CliError, usageError } from "../errors.ts";
import { text, toggle } from "../flags.ts";
import { loadPlan, withWarningsShown } from "../plans.ts";
import { locateRepository, requireBranch } from "../repository.ts";
import type { Work } from "../run/begin.ts";
import { drive } from "../run/drive.ts";
import { warn } from "../terminal/output.ts";
import { DEFAULT_SLOTS, machineOptions } from "./machine-options.ts";
import { initiativeOptions, projectOptions } from "./settings-options.ts";

const MAX_NAME_CHARS = 60;

export const run = action({
  args: "[plan]",
  options: {
    repo: text("--repo <path>", "the repository, as a path or an https URL (default: this one)"),
    ...projectOptions,
    name: text("--name <name>", "the initiative's name, which its branch is named after"),
    ...initiativeOptions,
    goal: text("--goal <text>", "what the work is for; with no plan, a planner writes one"),
    profile: text("--profile <profile>", "how its agents run"),
    yes: toggle("-y, --yes", "accept the planner's plan without asking"),
    resume: text("--resume <initiative>", "continue an earlier run"),
    ...machineOptions(1),
  },
  async run({ json }, { plan }, options) {
    const { verifyCommand, setupCommand, defaultBranch, name, goal, budgetUsd, maxParallel, model } = options;
    const { resume, repo, dataDir, slots } = options;
    const settings = {
      project: { verifyCommand, setupCommand, defaultBranch },
      initiative: { name, goal, budgetUsd, maxParallel, model },
      profile: options.profile,
    };
    if (resume !== undefined && (plan ?? repo) !== undefined) throw usageError("--resume takes no plan and no --repo.");
    const work = resume === undefined ? await newWork(plan, repo ?? ".", settings) : { ...settings, resume };
    const connection = dataDir ? undefined : findConnection();
    if (connection && slots) warn(`--slots has no effect on the server that is already running at ${connection.url}.`);
    await drive(work, { connection, dataDir, slots: slots ?? DEFAULT_SLOTS, acceptPlan: options.yes === true, json });
  },
});

/** Checks all that can be checked without a server. */
async function newWork(
  path: string | undefined,
  place: string,
  settings: Pick<Work, "project" | "initiative" | "profile">,
) {
  const goal = settings.initiative.goal?.trim();
  if (path === undefined && !goal) throw usageError("Give a plan, a --goal, or an initiative to --resume.");
  const plan = path === undefined ? undefined : withWarningsShown(await loadPlan(path));
  const tasks = plan?.plan.phases.flatMap((phase) => phase.tasks);
  if (tasks?.every((task) => task.done)) {
    throw new CliError(
      `There is nothing to run: ${tasks.length > 0 ? "every task is done" : "the plan has no tasks"}.`,
    );
  }
  const repository = await locateRepository(place);
  if (repository.path) await requireBranch(repository.path, settings.project.defaultBranch);
  const title = path === undefined ? (goal ?? "") : basename(resolve(path), extname(path));
  return { ...settings, repository, plan, fallbackName: head(title.replace(/\s+/g, " "), MAX_NAME_CHARS) };
}
