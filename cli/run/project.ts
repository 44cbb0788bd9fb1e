import type { ApiClient } from "../../core/api/client.ts";
import type { Project } from "../../core/contracts/workspace.ts";
import { listOf } from "../../core/text.ts";
import { CliError } from "../errors.ts";
import type { Repository } from "../repository.ts";
import { shortId } from "../terminal/format.ts";
import { note, safeLine } from "../terminal/output.ts";

export type ProjectSettings = { verifyCommand?: string | null; setupCommand?: string | null; defaultBranch?: string };
/** The steps that undo what `cw run` has stored so far, in the order in which it was stored. */
export type Undo = (() => Promise<unknown>)[];

const labels = { verifyCommand: "verify command", setupCommand: "setup command", defaultBranch: "base branch" };

const differences = (project: Project, settings: ProjectSettings) =>
  (Object.keys(labels) as (keyof ProjectSettings)[]).filter(
    (name) => settings[name] !== undefined && settings[name] !== project[name],
  );

const activeInitiatives = (api: ApiClient, projectId: string) =>
  api.all("GET /initiatives", { query: { projectId, status: "active" } });

async function change(api: ApiClient, project: Project, settings: ProjectSettings, undo: Undo): Promise<Project> {
  const { id, verifyCommand, setupCommand, defaultBranch } = project;
  const changed = await api.call("PATCH /projects/{id}", { id, body: settings });
  undo.push(() => api.call("PATCH /projects/{id}", { id, body: { verifyCommand, setupCommand, defaultBranch } }));
  const what = differences(project, settings).map((name) => labels[name]);
  note(safeLine(`Changed the ${what.join(" and ")} of the project ${project.name}.`));
  return changed;
}

/** Finds, changes or creates a project with these settings. It never changes one that active initiatives use. */
export async function projectFor(api: ApiClient, repository: Repository, settings: ProjectSettings, undo: Undo) {
  const projects = await api.all("GET /projects", { query: { orderBy: "createdAt", order: "desc" } });
  const known = projects.filter(({ path, url }) => (path ?? url) === (repository.path ?? repository.url));
  const fitting = known.find((project) => differences(project, settings).length === 0);
  if (fitting) return fitting;
  for (const project of known) {
    if ((await activeInitiatives(api, project.id)).length === 0) return change(api, project, settings, undo);
  }

  let name = repository.name;
  for (let number = 2; projects.some((project) => project.name === name); number++)
    name = `${repository.name}-${number}`;
  const [sibling] = known;
  const body = { ...repository, ...settings, name };
  if (sibling) {
    body.defaultBranch ??= sibling.defaultBranch;
    if (body.setupCommand === undefined) body.setupCommand = sibling.setupCommand;
    if (body.verifyCommand === undefined) body.verifyCommand = sibling.verifyCommand;
  }
  const project = await api.call("POST /projects", { body });
  undo.push(() => api.call("DELETE /projects/{id}", { id: project.id }));
  if (sibling) {
    const reason = `Active initiatives use the project ${sibling.name} with other settings`;
    note(safeLine(`${reason}, so this run has its own, ${name}, without the other's secrets or credential.`));
  }
  return project;
}

/** Applies the settings given with `--resume`. */
export async function resumedProject(
  api: ApiClient,
  initiative: { id: string; projectId: string },
  settings: ProjectSettings,
  undo: Undo,
): Promise<Project> {
  const project = await api.call("GET /projects/{id}", { id: initiative.projectId });
  if (differences(project, settings).length === 0) return project;
  const others = (await activeInitiatives(api, project.id)).filter(({ id }) => id !== initiative.id);
  if (others.length === 0) return change(api, project, settings, undo);
  throw new CliError(
    `Other active initiatives use the project ${project.name}: ${listOf(others.map(({ name }) => name))}. ` +
      `To change it for all of them, use \`cw project update ${shortId(project.id)}\`.`,
  );
}
