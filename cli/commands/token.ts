import { type TokenScope, tokenScopes } from "../../core/access.ts";
import { DAY_MS } from "../../core/time.ts";
import { action, type Group } from "../command.ts";
import { finder } from "../find.ts";
import { integer, repeated, toggle } from "../flags.ts";
import { confirm } from "../terminal/input.ts";
import { note, safeLine } from "../terminal/output.ts";
import { tokenTable } from "../views/team.ts";
import { commandsOn, yes } from "./shared.ts";

const findToken = finder({ noun: "token", search: ({ api }) => api.all("GET /tokens"), names: ({ name }) => [name] });
const onToken = commandsOn("<token>", findToken, { scoped: false });

export const token: Group = {
  commands: {
    "create|add": action({
      summary: "Create a token, and print it this once",
      args: "<name>",
      options: {
        scopes: repeated("--scope <scope>", `${tokenScopes.join(", ")}; read if left out`),
        days: integer("--days <count>", "until it expires (default: as long as your own token)", 1, 36_500),
      },
      async run({ api }, { name }, { scopes, days }) {
        const expiresAt = days === undefined ? undefined : new Date(Date.now() + days * DAY_MS).toISOString();
        const given = scopes?.flatMap((list) => list.split(",")) as TokenScope[] | undefined;
        const made = await api.call("POST /tokens", { body: { name, scopes: given, expiresAt } });
        note(
          `Copy it now: it cannot be shown again. It ${made.expiresAt ? `expires at ${made.expiresAt}` : "never expires"}.`,
        );
        return made;
      },
      show: (made) => made.token,
    }),
    list: action({
      summary: "List your tokens; an owner sees everyone's",
      options: { revoked: toggle("--revoked", "those that have been revoked") },
      run: ({ api }, _, query) => api.all("GET /tokens", { query }),
      show: tokenTable,
    }),
    "revoke|remove|delete": onToken(
      "Revoke a token, and close its streams",
      async ({ api, id, item }, options) => {
        await confirm(safeLine(`Revoke the token ${item.name}?`), options.yes);
        await api.call("DELETE /tokens/{id}", { id });
        return item;
      },
      { options: { yes }, show: ({ name }) => safeLine(`Revoked the token ${name}.`) },
    ),
  },
};
