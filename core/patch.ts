import { head } from "./text.ts";

type PatchLine = { text: string; old: number | null; new: number | null };

/** The lines of one file's unified diff, each with its number on the sides where it stands. Hunk headers have none. */
export function numberPatchLines(patch: string): PatchLine[] {
  const lines: PatchLine[] = [];
  let next: { old: number; new: number } | undefined;
  for (const text of patch.split("\n")) {
    const hunk = /^@@ -(\d+)(?:,\d+)? \+(\d+)/.exec(text);
    if (hunk) {
      next = { old: Number(hunk[1]), new: Number(hunk[2]) };
      lines.push({ text, old: null, new: null });
    } else if (next && /^[ +-]/.test(text)) {
      lines.push({ text, old: text[0] === "+" ? null : next.old++, new: text[0] === "-" ? null : next.new++ });
    }
  }
  return lines;
}

const CONTEXT_LINES = 4;

/** The lines around one line of a patch, with that line marked; undefined if the patch does not show it. */
export function contextOf(patch: string, side: "old" | "new", line: number): string | undefined {
  const lines = numberPatchLines(patch);
  const index = lines.findIndex((candidate) => candidate[side] === line);
  if (index < 0) return undefined;
  return lines
    .slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1)
    .map((near) => `${near === lines[index] ? ">" : " "} ${head(near.text, 500)}`)
    .join("\n");
}
