import { Command } from "commander";
import { attach } from "../../cli/command.ts";
import { commands } from "../../cli/commands/index.ts";
import { code, codeList, paragraphs, prose } from "./markdown.js";

/** `cw` with all of its commands loaded. */
export async function loadProgram() {
  const program = new Command("cw");
  for (const [name, { summary, load }] of commands) attach(program.command(name).description(summary), await load());
  return program;
}

const fullName = (command) => (command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name());
const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];
const hasOption = (command, flag) => command.options.some(({ long }) => long === flag);

/** The page describes these once, at its top. */
const COMMON_OPTIONS = ["--json", "--initiative"];

function listItem(command) {
  const args = command.registeredArguments.map((arg) => (arg.required ? `<${arg.name()}>` : `[${arg.name()}]`));
  const usage = [fullName(command), ...args, ...(hasOption(command, "--initiative") ? ["[-i]"] : [])].join(" ");
  const aliases = command.aliases().length > 0 ? ` (or ${codeList(command.aliases())})` : "";
  const options = command.options
    .filter(({ long }) => !COMMON_OPTIONS.includes(long))
    .map(({ flags, description, argChoices }) => {
      const choices = argChoices ? ` (${codeList(argChoices)})` : "";
      return `  - ${code(flags)}: ${prose(description)}${choices}`;
    });
  return [`- ${code(usage)}${aliases}: ${prose(command.description())}.`, ...options].join("\n");
}

export async function commandReference() {
  const sections = (await loadProgram()).commands.flatMap((top) => {
    // Every command that can be run has `--json`, and a mere group of commands does not.
    const runnable = withDescendants(top).filter((command) => hasOption(command, "--json"));
    const summary = !runnable.includes(top) && `${prose(top.description())}.`;
    return [`## ${code(fullName(top))}`, summary, runnable.map(listItem).join("\n")];
  });
  return paragraphs(sections);
}
