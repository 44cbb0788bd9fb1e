import { authSchemes } from "../../core/contracts/workspace.ts";
import { action, type Group } from "../command.ts";
import { environmentAccount } from "../environment-account.ts";
import { usageError } from "../errors.ts";
import { findAccount } from "../find.ts";
import { choice, clearableText, text, toggle } from "../flags.ts";
import { readSecret } from "../terminal/input.ts";
import { note } from "../terminal/output.ts";
import { accountLine, accountTable } from "../views/workspace.ts";
import { commandsOn, deletion, itself } from "./shared.ts";

const onAccount = commandsOn("<account>", findAccount, { scoped: false });

const keyOptions = {
  apiKey: text("--key <key>", "the API key; - for standard input or a prompt, which keeps it out of your history"),
  baseUrl: clearableText("--base-url <url>", "another server that speaks the Messages API"),
  authScheme: choice("--auth <scheme>", "the header that carries the key (default: x-api-key)", authSchemes),
  anthropicWorkspaceId: clearableText(
    "--anthropic-workspace <id>",
    "wrkspc_…, for a key that spans several workspaces",
  ),
};

const keyFrom = (key: string) => (key === "-" ? readSecret("API key") : key);

/** An option that was left out must not hide the environment's value. */
const given = <Options extends object>(options: Options) =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Partial<Options>;

export const account: Group = {
  commands: {
    "add|create": action({
      summary: "Add a model API key, from --key, standard input, ANTHROPIC_API_KEY, ANTHROPIC_AUTH_TOKEN or a prompt",
      args: "[name]",
      options: keyOptions,
      async run({ api }, { name = "default" }, options) {
        const found = environmentAccount();
        const apiKey = await (options.apiKey ? keyFrom(options.apiKey) : readSecret("API key", found?.fields.apiKey));
        const fromEnvironment = !options.apiKey && apiKey === found?.fields.apiKey ? found : undefined;
        if (fromEnvironment) note(`Using the key in ${fromEnvironment.variable}.`);
        return api.call("POST /accounts", { body: { ...fromEnvironment?.fields, ...given(options), name, apiKey } });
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
      async ({ api, id }, { fromEnv, ...options }) => {
        const found = fromEnv ? environmentAccount() : undefined;
        if (fromEnv && !found) throw usageError("Neither ANTHROPIC_API_KEY nor ANTHROPIC_AUTH_TOKEN is set.");
        const apiKey = options.apiKey && (await keyFrom(options.apiKey));
        return api.call("PATCH /accounts/{id}", { id, body: { ...found?.fields, ...given({ ...options, apiKey }) } });
      },
      {
        options: {
          name: text("--name <name>", "rename it"),
          ...keyOptions,
          fromEnv: toggle("--from-env", "take the key, base URL and workspace from the ANTHROPIC_ variables"),
        },
        show: accountLine,
      },
    ),
    "remove|delete": deletion(onAccount, "Remove an account", "accounts", ({ name }) => `the account ${name}`),
  },
};
