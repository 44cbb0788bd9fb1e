import type { ToolUse } from "./limits.ts";

const QUOTED = /'[^']*'|"(?:[^"\\$`]|\\.|\$\w)*"/g;
const WORD = String.raw`[^\s;&|<>()\x60]+`;
const LEADING_CD = new RegExp(String.raw`^cd\s+(?:${QUOTED.source}|${WORD})\s*&&\s*`);
const REDIRECTION = new RegExp(String.raw`(?:[ \t]+\d)?[ \t]*(?:&>>?|>>?|<)[ \t]*(?:&[\d-]|${WORD})`, "g");
const PIPELINE = /^(?:[ \t]*\|&?[^;&|()`\n]+)*$/;

/**
 * Whether a shell command does nothing but run the verify command: a `cd` may come before it, and redirections or
 * a pipe after it. Whatever else a command does may be the agent's work, which must not be taken for leftovers.
 */
export function isVerifyCall(command: string, verifyCommand: string): boolean {
  const verify = verifyCommand.trim();
  return [command.trim(), command.trim().replace(LEADING_CD, "")].some((candidate) => {
    if (!candidate.startsWith(verify)) return false;
    return PIPELINE.test(candidate.slice(verify.length).replace(QUOTED, "quoted").replace(REDIRECTION, ""));
  });
}

export const runsVerify = ({ tool, command }: ToolUse, verifyCommand: string | null) =>
  tool === "bash" && !!verifyCommand && !!command && isVerifyCall(command, verifyCommand);
