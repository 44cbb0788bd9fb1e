import type { ApiClient, ResponseOf } from "../../core/api/client.ts";
import type { Route } from "../../core/api/operations.ts";
import { type Action, action } from "../command.ts";
import { usageError } from "../errors.ts";
import { currentInitiative, type Finder, findAgent, findPhase, findTask } from "../find.ts";
import { type Flags, text, toggle, type ValuesOf } from "../flags.ts";
import type { Session } from "../session.ts";
import { confirm } from "../terminal/input.ts";
import { safeLine, warn } from "../terminal/output.ts";
import { initiativeLine, phaseLine, taskLine } from "../views/initiatives.ts";

type Argument = `<${string}>` | `[${string}]`;
type Target<Item, Second> = {
  api: ApiClient;
  session: Session;
  id: string;
  item: Item;
  text: Second extends `<${string}>` ? string : string | undefined;
};
type Details<Given extends Flags, Result, Second> = {
  /** A second argument, such as `<reason>`, which `run` gets as `text`. */
  arg?: Second;
  options?: Given;
  show?: (result: Result) => string;
};

/** Declares the commands whose first argument names one thing, such as `cw task retry <task>`. */
export function commandsOn<Item extends { id: string }>(usage: Argument, find: Finder<Item>, { scoped = true } = {}) {
  return <Result, Given extends Flags = Record<never, never>, Second extends Argument = Argument>(
    summary: string,
    run: (target: Target<Item, Second>, options: ValuesOf<Given>) => Promise<Result>,
    { arg, options, show }: Details<Given, Result, Second>,
  ): Action =>
    action({
      summary,
      args: arg ? `${usage} ${arg}` : usage,
      options,
      scoped,
      show,
      async run(session, args, values) {
        const [reference, text] = Object.values(args as object);
        const item = await find(session, reference);
        return run({ api: session.api, session, id: item.id, item, text }, values);
      },
    });
}

export type On<Item extends { id: string }> = ReturnType<typeof commandsOn<Item>>;

export const onInitiative = commandsOn("[initiative]", currentInitiative);
export const onPhase = commandsOn("<phase>", findPhase);
export const onTask = commandsOn("<task>", findTask);
export const onAgent = commandsOn("<agent>", findAgent);

export const asInitiative = { show: initiativeLine };
export const asPhase = { show: phaseLine };
export const asTask = { show: taskLine };

export const search = text("-q, --search <text>", "only those whose name, key or id holds this");
export const follow = toggle("-f, --follow", "keep printing as more arrives");
export const yes = toggle("-y, --yes", "do not ask for confirmation");

export const itself = async <Item>({ item }: { item: Item }) => item;

/** Runs a command by calling a route that takes only the id of what the command names. */
export const byId =
  <R extends Extract<Route, `${string}/{id}${string}`>>(route: R) =>
  ({ api, id }: { api: ApiClient; id: string }) =>
    (api.call as (route: Route, request: object) => Promise<ResponseOf<R>>)(route, { id });

/** Returns the options given to an `update` command, and refuses it if there are none. */
export function changes<Values extends object>(values: Values): Values {
  if (Object.values(values).some((value) => value !== undefined)) return values;
  throw usageError("Nothing to change. Add --help to see what can be.");
}

/** A command that deletes for good, and so asks first. */
export function deletion<Item extends { id: string }>(
  on: On<Item>,
  summary: string,
  resource: "initiatives" | "phases" | "tasks" | "pages" | "projects" | "accounts" | "profiles" | "webhooks",
  describe: (item: Item) => string,
  /** Says what the deletion will not undo, if there is any such thing. */
  caveat?: (item: Item, api: ApiClient) => Promise<string | undefined>,
): Action {
  return on(
    summary,
    async ({ api, id, item }, options) => {
      const warning = await caveat?.(item, api);
      if (warning) warn(safeLine(warning));
      await confirm(safeLine(`Delete ${describe(item)}?`), options.yes);
      await api.call(`DELETE /${resource}/{id}`, { id });
      return item;
    },
    { options: { yes }, show: (item) => safeLine(`Deleted ${describe(item)}.`) },
  );
}
