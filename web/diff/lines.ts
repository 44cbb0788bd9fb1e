import { createPatch } from "diff";
import { numberPatchLines } from "../../core/patch.ts";

/** Lines are highlighted this many at a time, as they come into view. */
const GROUP_LINES = 60;
const MAX_EDITS = 1000;

export type DiffLine = {
  kind: "added" | "removed" | "same" | "hunk";
  text: string;
  old: number | null;
  new: number | null;
  /** The line that this one replaced, or that replaced it. */
  partner?: DiffLine;
  /** The lines that are highlighted with it, so that a comment or string may span them. */
  group: DiffLine[];
};

const kinds: Record<string, DiffLine["kind"]> = { "+": "added", "-": "removed", " ": "same" };

export function linesOfPatch(patch: string): DiffLine[] {
  let group: DiffLine[] = [];
  let removed: DiffLine[] = [];
  let paired = 0;
  return numberPatchLines(patch).map((numbered) => {
    const kind = kinds[numbered.text[0] ?? ""] ?? "hunk";
    if (kind === "hunk" || group.length === GROUP_LINES) group = [];
    const line: DiffLine = {
      ...numbered,
      kind,
      group,
      text: numbered.text.slice(kind === "hunk" ? 0 : 1).replace(/\r$/, ""),
    };
    if (kind !== "hunk") group.push(line);
    if (kind === "added") {
      line.partner = removed[paired++];
      if (line.partner) line.partner.partner = line;
    } else {
      if (kind !== "removed" || paired > 0) [removed, paired] = [[], 0];
      if (kind === "removed") removed.push(line);
    }
    return line;
  });
}

/** Texts that differ too much to compare quickly are shown as one replacing the other. */
export function linesOfEdit(before: string, after: string): DiffLine[] {
  const ended = (text: string) => (text === "" || text.endsWith("\n") ? text : `${text}\n`);
  const marked = (mark: string, text: string) => ended(text).replace(/[^\n]*\n/g, (line) => mark + line);
  const patch =
    before && createPatch("", ended(before), ended(after), undefined, undefined, { maxEditLength: MAX_EDITS });
  const lines = linesOfPatch(patch || `@@ -1 +1 @@\n${marked("-", before)}${marked("+", after)}`).slice(1);
  return lines.map((line) => (line.kind === "hunk" ? { ...line, text: "⋯" } : line));
}

export type LinePair = { left?: DiffLine; right?: DiffLine };

export const sideBySide = (lines: readonly DiffLine[]): LinePair[] =>
  lines.flatMap((line): LinePair | [] => {
    if (line.kind === "removed") return { left: line, right: line.partner };
    if (line.kind === "added") return line.partner ? [] : { right: line };
    return { left: line, right: line };
  });
