import { resolve } from "node:path";
import { action, type Group } from "../command.ts";
import { safeLine } from "../terminal/output.ts";

export const harness: Group = {
  commands: {
    install: action({
      summary: "Fetch Claude Code into a folder now, for runners that are given it as CW_HARNESS_DIR",
      args: "<folder>",
      async run(_, args) {
        const { findClaudeCode, installClaudeCode } = await import("../../runner/harness/claude-code/install.ts");
        const folder = resolve(args.folder);
        return findClaudeCode(folder) ?? installClaudeCode(folder, process.env);
      },
      show: ({ program }) => safeLine(`Claude Code is at ${program}.`),
    }),
  },
};
