import type { ApiClient } from "../../core/api/client.ts";
import { action, type Group } from "../command.ts";
import { finder } from "../find.ts";
import { text, toggle } from "../flags.ts";
import { confirm, readSecret } from "../terminal/input.ts";
import { note, safeLine } from "../terminal/output.ts";
import { choiceTable, installationTable, overview } from "../views/github.ts";
import { projectOptions } from "./settings-options.ts";
import { commandsOn, onInitiative, yes } from "./shared.ts";

const findInstallation = finder({
  noun: "installation",
  search: async ({ api }) => (await api.call("GET /github/installations")).items,
  names: ({ account }) => [account],
});
const findRepository = finder({
  noun: "repository",
  search: async ({ api }) => (await api.call("GET /github/repositories")).items,
  names: ({ fullName }) => [fullName],
});
const onInstallation = commandsOn("<account>", findInstallation, { scoped: false });
const onRepository = commandsOn("<repository>", findRepository, { scoped: false });

const proof = {
  ownToken: toggle("--own-token", "prove your access with a GitHub token, even if you signed in with GitHub"),
};

/** Reads the user's GitHub token from standard input, GH_TOKEN or a prompt, unless their sign-in provides one. */
async function githubToken(api: ApiClient, wanted: boolean | undefined): Promise<string | undefined> {
  const { app, needsToken } = await api.call("GET /github");
  if (!app || !(wanted || needsToken)) return undefined;
  const token = await readSecret("Your GitHub token", process.env.GH_TOKEN);
  if (token === process.env.GH_TOKEN) note("Using the token in GH_TOKEN.");
  return token;
}

export const github: Group = {
  commands: {
    status: action({
      summary: "Show the App, its linked installations and the picked repositories",
      run: async ({ api }) => ({
        ...(await api.call("GET /github")),
        installations: (await api.call("GET /github/installations")).items,
        repositories: (await api.call("GET /github/repositories")).items,
      }),
      show: overview,
    }),
    setup: action({
      summary: "Create the server's GitHub App; for its operator",
      options: {
        name: text("--name <name>", "what to call it; GitHub needs one that is not taken"),
        organization: text("--org <name>", "the organization that will own it (default: you)"),
        public: toggle("--public", "let accounts other than its owner install it"),
      },
      run: ({ api }, _, body) => api.call("POST /github/app-manifest", { body }),
      show: ({ url }) => `Open this within an hour, in a browser that is signed in to Coxswain:\n${safeLine(url)}`,
    }),
    forget: action({
      summary: "Forget the App's keys; for the server's operator",
      options: { yes },
      async run({ api }, _, options) {
        await confirm("Forget the App? Every workspace loses its link to GitHub.", options.yes);
        await api.call("DELETE /github/app");
        return {};
      },
      show: () => "Forgot the App. It still exists on GitHub, where you can delete it.",
    }),
    link: action({
      summary: "Link the App's installation on a user or an organization",
      args: "<account>",
      options: proof,
      run: async ({ api }, { account }, { ownToken }) =>
        api.call("POST /github/installations", { body: { account, token: await githubToken(api, ownToken) } }),
      show: (installation) => installationTable([installation]),
    }),
    unlink: onInstallation(
      "Unlink an installation; its projects stay, and wait",
      async ({ api, id, item }) => api.call("DELETE /github/installations/{id}", { id }).then(() => item),
      { show: ({ account }) => safeLine(`Unlinked ${account}.`) },
    ),
    repos: onInstallation(
      "List an installation's repositories to which you can push",
      async ({ api, id }, { ownToken }) => {
        const body = { token: await githubToken(api, ownToken) };
        return (await api.call("POST /github/installations/{id}/choices", { id, body })).items;
      },
      { options: proof, show: choiceTable },
    ),
    add: action({
      summary: "Pick a repository, as owner/name, as a project; its installation is linked too",
      args: "<repository>",
      options: {
        setupCommand: projectOptions.setupCommand,
        verifyCommand: projectOptions.verifyCommand,
        ...proof,
      },
      async run({ api }, { repository: fullName }, { ownToken, ...commands }) {
        const body = { fullName, ...commands, token: await githubToken(api, ownToken) };
        return api.call("POST /github/repositories", { body });
      },
      show: ({ fullName }) => safeLine(`${fullName} is a project. Comment \`/cw plan\` on one of its issues.`),
    }),
    remove: onRepository(
      "Disconnect a repository from the App; its project stays",
      async ({ api, id, item }) => api.call("DELETE /github/repositories/{id}", { id }).then(() => item),
      { show: ({ fullName }) => safeLine(`Disconnected ${fullName}.`) },
    ),
    pr: onInitiative(
      "Open an initiative's pull request now, or bring it up to date",
      async ({ api, id }) => (await api.call("POST /initiatives/{id}/pull-request", { id })).pullRequest,
      { show: (pull) => safeLine(`${pull?.url} (${pull?.state})`) },
    ),
  },
};
