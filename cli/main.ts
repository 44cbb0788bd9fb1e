import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { attach } from "./command.ts";
import { commands } from "./commands/index.ts";
import { exitCodes, explain } from "./errors.ts";
import { prepareProcess } from "./process.ts";
import { flush, note, safeText } from "./terminal/output.ts";

async function main(args: string[]): Promise<void> {
  const program = new Command("cw")
    .description(manifest.description)
    .version(manifest.version)
    .enablePositionalOptions()
    .showHelpAfterError("(add --help to see the usage)")
    .configureOutput({ outputError: (text, write) => write(safeText(text)) })
    .exitOverride();
  // Only the command that is named is loaded, which keeps start-up quick.
  const named = args[0] === "help" ? args[1] : args[0];
  for (const [name, { summary, load }] of commands) {
    const command = program.command(name).description(summary);
    if (name === named) attach(command, await load());
  }
  if (args.length === 0) program.outputHelp();
  else await program.parseAsync(args, { from: "user" });
}

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : exitCodes.usage;
  const { message, exitCode } = explain(error);
  if (message) note(`cw: ${safeText(message)}`);
  return exitCode;
}

prepareProcess((error) => process.exit(exitCodeFor(error)));
const exitCode = await main(process.argv.slice(2)).then(() => 0, exitCodeFor);
await flush();
process.exit(exitCode);
