import { action, type Group } from "../command.ts";
import { findProject } from "../find.ts";
import { clearableText, integer, text, yesNo } from "../flags.ts";
import { locateRepository } from "../repository.ts";
import { ago } from "../terminal/format.ts";
import { readSecret, textOrStdin } from "../terminal/input.ts";
import { table } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";
import { projectDetails, projectTable } from "../views/workspace.ts";
import { projectContainer } from "./containers.ts";
import { projectOptions } from "./settings-options.ts";
import { changes, commandsOn, deletion, itself, search } from "./shared.ts";

const onProject = commandsOn("<project>", findProject, { scoped: false });

const options = {
  name: text("--name <name>", "what to call it"),
  ...projectOptions,
  previewCommand: clearableText("--preview <command>", "serves the app for a preview, on $PORT"),
  verifyTimeoutSeconds: integer("--verify-timeout <seconds>", "for the setup and the verify command, each"),
  taskTimeoutSeconds: integer("--task-timeout <seconds>", "for one run of a task"),
  commitAuthor: clearableText("--commit-author <author>", 'who commits are by, as "Name <address>"'),
  signOff: yesNo("--sign-off <yes|no>", "add that author's Signed-off-by to each commit"),
  credential: clearableText("--credential <token>", "a token or user:password for the git host; - for standard input"),
};

async function withCredential<Values extends { credential?: string | null }>(values: Values) {
  return { ...values, credential: values.credential && (await textOrStdin(values.credential)) };
}

const secret: Group = {
  summary: "Environment variables for a project's runs, stored encrypted",
  commands: {
    set: onProject(
      "Store a secret, read from standard input or a prompt",
      async ({ api, id, text: name }) =>
        api.call("PUT /projects/{id}/secrets/{name}", { id, name, body: { value: await readSecret("Value") } }),
      { arg: "<name>", show: ({ name }) => `Stored ${name}.` },
    ),
    list: onProject(
      "List the names",
      async ({ api, id }) => (await api.call("GET /projects/{id}/secrets", { id })).items,
      { show: table({ name: ({ name }) => name, updated: ({ updatedAt }) => ago(updatedAt) }, "No secrets.") },
    ),
    remove: onProject(
      "Remove a secret",
      async ({ api, id, text: name }) => {
        await api.call("DELETE /projects/{id}/secrets/{name}", { id, name });
        return { name };
      },
      { arg: "<name>", show: ({ name }) => safeLine(`Removed ${name}.`) },
    ),
  },
};

export const project: Group = {
  commands: {
    "add|create": action({
      summary: "Add a repository, by path or https URL (default: this one)",
      args: "[repository]",
      options,
      async run({ api }, { repository = "." }, values) {
        const { name, ...place } = await locateRepository(repository);
        const body = { ...(await withCredential(values)), ...place, name: values.name ?? name };
        return api.call("POST /projects", { body });
      },
      show: projectDetails,
    }),
    list: action({
      summary: "List projects",
      options: { q: search },
      run: ({ api }, _, query) => api.all("GET /projects", { query }),
      show: projectTable,
    }),
    get: onProject("Show a project", itself, { show: projectDetails }),
    update: onProject(
      "Change a project; an empty value clears a setting",
      async ({ api, id }, values) =>
        api.call("PATCH /projects/{id}", { id, body: await withCredential(changes(values)) }),
      { options, show: projectDetails },
    ),
    "remove|delete": deletion(
      onProject,
      "Remove a project that has no initiatives; the repository stays",
      "projects",
      ({ name }) => `the project ${name} and its secrets`,
    ),
    secret,
    container: projectContainer,
  },
};
