import { action, type Group } from "../command.ts";
import { findAccount } from "../find.ts";
import { clearableText, text } from "../flags.ts";
import { readSecret } from "../terminal/input.ts";
import { note } from "../terminal/output.ts";
import { accountLine, accountTable } from "../views/workspace.ts";
import { commandsOn, deletion, itself } from "./shared.ts";

const onAccount = commandsOn("<account>", findAccount, { scoped: false });

const keyOptions = {
  apiKey: text("--key <key>", "the API key; - for standard input or a prompt, which keeps it out of your history"),
  baseUrl: clearableText("--base-url <url>", "another server that speaks the Messages API"),
};

const keyFrom = (given: string) => (given === "-" ? readSecret("API key") : given);

export const account: Group = {
  commands: {
    "add|create": action({
      summary: "Add a model API key, from --key, standard input, ANTHROPIC_API_KEY or a prompt",
      args: "[name]",
      options: keyOptions,
      async run({ api }, { name = "default" }, options) {
        const { ANTHROPIC_API_KEY: environmentKey, ANTHROPIC_BASE_URL: environmentUrl } = process.env;
        const apiKey = await (options.apiKey ? keyFrom(options.apiKey) : readSecret("API key", environmentKey));
        const fromEnvironment = !options.apiKey && apiKey === environmentKey;
        if (fromEnvironment) note("Using the key in ANTHROPIC_API_KEY.");
        const baseUrl = options.baseUrl === undefined && fromEnvironment ? environmentUrl || null : options.baseUrl;
        return api.call("POST /accounts", { body: { name, apiKey, baseUrl } });
      },
      show: accountLine,
    }),
    list: action({
      summary: "List accounts, in the order in which they are used",
      run: ({ api }) => api.all("GET /accounts"),
      show: accountTable,
    }),
    get: onAccount("Show an account", itself, { show: (account) => accountTable([account]) }),
    update: onAccount(
      "Change an account and make it active again; with no options, only the latter",
      async ({ api, id }, options) => {
        const apiKey = options.apiKey && (await keyFrom(options.apiKey));
        return api.call("PATCH /accounts/{id}", { id, body: { ...options, apiKey } });
      },
      { options: { name: text("--name <name>", "rename it"), ...keyOptions }, show: accountLine },
    ),
    "remove|delete": deletion(onAccount, "Remove an account", "accounts", ({ name }) => `the account ${name}`),
  },
};
