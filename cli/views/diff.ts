import type { DiffFile, FilePatch } from "../../core/contracts/review.ts";
import { table } from "../terminal/layout.ts";
import { colors, safeText } from "../terminal/output.ts";

const diffTable = table<DiffFile>(
  {
    change: ({ status }) => status,
    lines: ({ binary, additions, deletions }) => (binary ? "binary" : `+${additions} -${deletions}`),
    file: ({ path, oldPath }) => (oldPath ? `${oldPath} → ${path}` : path),
  },
  "No changes.",
);

function paintLine(line: string): string {
  if (/^(diff --git|--- |\+\+\+ )/.test(line)) return colors.bold(line);
  if (line.startsWith("@@")) return colors.cyan(line);
  if (line.startsWith("+")) return colors.green(line);
  return line.startsWith("-") ? colors.red(line) : line;
}

function patchText({ patch, truncated }: FilePatch): string {
  const lines = safeText(patch).replace(/\n$/, "").split("\n").map(paintLine);
  if (truncated) lines.push(colors.yellow("(This file's patch is too large; only its start is shown.)"));
  return lines.join("\n");
}

/** The patches, or a table of the files when they come without. */
export function diffText(files: (DiffFile | FilePatch)[]): string {
  const patches = files.filter((file) => "patch" in file);
  return patches.length > 0 ? patches.map(patchText).join("\n") : diffTable(files);
}
