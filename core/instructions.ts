import { listOf } from "./text.ts";

/** The files in a repository's root from which agents are briefed, in order of preference. */
export const INSTRUCTION_FILES = ["AGENTS.md", "CLAUDE.md"];

/** Those, in any folder, and the files from which other coding agents take their instructions. */
const INSTRUCTIONS =
  /(^|\/)((AGENTS|CLAUDE|GEMINI)(\.\w+)?\.md$|\.cursorrules$|\.cursor\/rules\/|\.claude\/|\.github\/(copilot-instructions\.md$|instructions\/))/i;

export const isInstructionFile = (path: string) => INSTRUCTIONS.test(path);

/** What to tell whoever reviews a change to these files, or null if none of them holds instructions. */
export function instructionsWarning(paths: readonly string[]): string | null {
  const changed = [...new Set(paths.filter(isInstructionFile))];
  if (changed.length === 0) return null;
  return `The work changes the repository's instructions for agents: ${listOf(changed)}. Read that change closely, since agents will follow it once it has landed.`;
}
