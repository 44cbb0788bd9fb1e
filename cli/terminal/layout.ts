import stringWidth from "string-width";
import { colors, indent, safeLine, safeText } from "./output.ts";

export type Paint = (text: string) => string;
/** Escape sequences are stripped from a cell's text, so its colour is given separately, as `paint`. */
export type Cell = string | number | null | undefined | { text: string; paint: Paint };
type Columns<Row> = Record<string, (row: Row) => Cell>;

const GAP = "  ";
const MIN_COLUMN_WIDTH = 8;
const graphemes = new Intl.Segmenter();

function unpack(cell: Cell): { text: string; paint: Paint } {
  return typeof cell === "object" && cell !== null ? cell : { text: String(cell ?? ""), paint: String };
}

export function truncate(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  let kept = "";
  let used = 1;
  for (const { segment } of graphemes.segment(text)) {
    used += stringWidth(segment);
    if (used > width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** Narrows the widest columns until a row fits. */
function fit(widths: number[], available: number): number[] {
  const total = (cap: number) => widths.reduce((sum, width) => sum + Math.min(width, cap) + GAP.length, -GAP.length);
  let cap = Math.min(Math.max(...widths), available);
  while (cap > MIN_COLUMN_WIDTH && total(cap) > available) cap--;
  return widths.map((width) => Math.min(width, cap));
}

/** Lines up cells by their width on screen. Only a terminal's lines are shortened; a pipe gets all the text. */
export function align(rows: Cell[][], available = process.stdout.columns || Number.POSITIVE_INFINITY): string[] {
  const cells = rows.map((row) => row.map(unpack).map(({ text, paint }) => ({ text: safeLine(text), paint })));
  const natural = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, stringWidth(row[column]?.text ?? "")), 0),
  );
  const widths = fit(natural, available);
  return cells.map((row) => {
    const padded = row.map(({ text, paint }, column) => {
      const width = widths[column] ?? 0;
      const shown = truncate(text, width);
      return (shown && paint(shown)) + " ".repeat(Math.max(0, width - stringWidth(shown)));
    });
    return padded.join(GAP).trimEnd();
  });
}

export function table<Row>(columns: Columns<Row>, whenEmpty: string): (rows: Row[]) => string {
  return (rows) => {
    if (rows.length === 0) return whenEmpty;
    const header = Object.keys(columns).map((title) => ({ text: title.toUpperCase(), paint: colors.dim }));
    return align([header, ...rows.map((row) => Object.values(columns).map((cellOf) => cellOf(row)))]).join("\n");
  };
}

/** Labelled values, without the empty ones. */
export function fields(values: Record<string, Cell>): string {
  const rows = Object.entries(values)
    .filter(([, cell]) => unpack(cell).text !== "")
    .map(([label, cell]) => [{ text: label, paint: colors.dim }, cell]);
  return align(rows, Number.POSITIVE_INFINITY).join("\n");
}

/** A titled block of someone's text; nothing if there is no text. */
export function section(title: string, text: string | null | undefined): string {
  return text?.trim() ? `${colors.bold(title)}\n${indent(safeText(text).trimEnd())}` : "";
}

export const paragraphs = (...parts: (string | false | null | undefined)[]) => parts.filter(Boolean).join("\n\n");
