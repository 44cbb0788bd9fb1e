import type { Command } from "commander";
import { type Flags, NONE, type ValuesOf } from "./flags.ts";
import type { Session } from "./session.ts";
import { print, printJson } from "./terminal/output.ts";

/** `"<task> [reason]"` gives `{ task: string; reason?: string }`. */
type ArgumentsOf<Usage extends string> = Usage extends `${infer First} ${infer Rest}`
  ? ArgumentsOf<First> & ArgumentsOf<Rest>
  : Usage extends `<${infer Name}>`
    ? Record<Name, string>
    : Usage extends `[${infer Name}]`
      ? Partial<Record<Name, string>>
      : unknown;

type Definition<Usage extends string, Given extends Flags, Result> = {
  summary?: string;
  args?: Usage;
  /** Give each option the name of its API field, so that the values can be sent as they are. */
  options?: Given;
  /** Takes `--initiative`. */
  scoped?: boolean;
  run: (session: Session, args: ArgumentsOf<Usage>, options: ValuesOf<Given>) => Promise<Result>;
  /** Formats the result for people, unless `--json` is given. Commands that print as they go leave it out. */
  show?: (result: Result) => string;
};

export type Action = (command: Command) => void;
/** A key such as `add|create` gives a command an alias. */
export type Group = { summary?: string; commands: Record<string, Action | Group> };

/** Declares a command that does something. */
export function action<Result, const Usage extends string = "", Given extends Flags = Record<never, never>>(
  definition: Definition<Usage, Given, Result>,
): Action {
  return (command) => {
    if (definition.summary) command.description(definition.summary);
    if (definition.args) command.arguments(definition.args);
    const options = Object.entries(definition.options ?? ({} as Flags)).map(([name, flag]) => {
      const option = flag.create();
      command.addOption(option);
      return [name, option.attributeName()] as const;
    });
    if (definition.scoped) command.option("-i, --initiative <initiative>", "needed when several are active");
    command.option("--json", "print JSON");
    command.action(async () => {
      const given = command.opts();
      const { Session } = await import("./session.ts");
      const args = command.registeredArguments.map((arg, index) => [arg.name(), command.processedArgs[index]]);
      const values = options.map(([name, key]) => [name, given[key] === NONE ? null : given[key]]);
      const session = new Session({ json: given.json === true, initiative: given.initiative });
      const result = await definition.run(session, Object.fromEntries(args), Object.fromEntries(values));
      if (!definition.show) return;
      if (session.json) printJson(result);
      else print(definition.show(result));
    });
  };
}

export function attach(command: Command, target: Action | Group): void {
  if (typeof target === "function") {
    target(command);
    return;
  }
  if (target.summary) command.description(target.summary);
  for (const [names, child] of Object.entries(target.commands)) {
    const [name = names, ...aliases] = names.split("|");
    attach(command.command(name).aliases(aliases), child);
  }
}

/** The top-level commands by name. Each is loaded only when it is needed. */
export type CommandList = [string, { summary: string; load: () => Promise<Action | Group> }][];
