/** The runner and the tool host exchange one line of JSON each way per call, one call at a time. */
import type { ToolOutput } from "../../transcript.ts";

export type HostCall = { name: string; input: unknown };

export const READ_ONLY_FLAG = "--read-only";

export const READING_TOOLS: readonly string[] = ["read", "glob", "grep"];

/** JSON leaves U+2028 and U+2029 as they are, and `readline` takes them for line endings. */
export function toLine(message: HostCall | ToolOutput): string {
  return `${JSON.stringify(message).replaceAll("\u2028", "\\u2028").replaceAll("\u2029", "\\u2029")}\n`;
}
