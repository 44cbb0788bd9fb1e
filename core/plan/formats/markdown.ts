import type { Place, Source, Warn } from "./source.ts";

type Checkbox = { mark: string; label: string };
type Heading = { level: number; title: string };

/** A `quoted` line is in a code fence or a comment, and so is never a heading or a checkbox. */
export type Line = Place & { text: string; indent: number; quoted: boolean; heading?: Heading; checkbox?: Checkbox };

const CHECKBOX =
  /^(?:[-*+]|(\d{1,9}[.)]))\s{0,8}\[(\s{0,2}[xX~/!?>✓✔✅-]?\uFE0F?\s{0,2})\](?!\()(?:\\?\*(?=\s))?(.*)/su;
const HEADING = /^(#{1,6})\s(.*)/s;
const FENCE = /^(?:`{3,200}(?![^`]*`)|~{3,200})/;

export function parseCheckbox(text: string): Checkbox | undefined {
  const [, listNumber, mark, label] = CHECKBOX.exec(text.trimStart()) ?? [];
  if (mark === undefined) return undefined;
  return { mark: mark.trim(), label: `${listNumber ?? ""} ${label?.trim()}`.trim() };
}

export const isTicked = (checkbox: Checkbox | undefined) => /^[x✓✔✅]/iu.test(checkbox?.mark ?? "");

export function parseMarkdown({ file, text }: Source, warn: Warn): Line[] {
  const lines = text.split("\n").map((raw, index): Line => {
    const margin = raw.slice(0, raw.length - raw.trimStart().length);
    return { file, line: index + 1, text: raw, indent: margin.replaceAll("\t", "    ").length, quoted: false };
  });
  markQuoted(lines, warn);
  for (const line of lines.filter(({ quoted }) => !quoted)) {
    const [, hashes, title = ""] = (line.indent < 4 && HEADING.exec(line.text.trim())) || [];
    if (hashes) line.heading = { level: hashes.length, title: title.trim() };
    else line.checkbox = parseCheckbox(line.text);
  }
  return lines;
}

function markQuoted(lines: Line[], warn: Warn): void {
  let block: { start: Line; fence?: string } | undefined;
  for (const line of lines) {
    const text = line.text.trim();
    // A block in a list item ends with the item.
    if (block && line.indent < block.start.indent && parseCheckbox(text)) block = undefined;
    if (block) {
      line.quoted = true;
      const closes = block.fence ? text.startsWith(block.fence) && !/[^`~]/.test(text) : text.includes("-->");
      if (closes) block = undefined;
      continue;
    }
    const fence = FENCE.exec(text.slice(0, 300))?.[0];
    if (fence || (text.startsWith("<!--") && !text.includes("-->"))) block = { start: line, fence };
    line.quoted = block !== undefined;
  }
  if (!block) return;
  warn(block.start, "This code block or comment is never closed, so what follows is read as ordinary text.");
  for (const line of lines.slice(block.start.line)) line.quoted = false;
}

export const isBlank = (line: Line) => line.text.trim() === "";
export const isRule = (line: Line) => !line.quoted && /^(?:-{3}|\*{3}|_{3})[-*_]*$/.test(line.text.trim());

/** The lines' text, without blank lines and rules at either end. */
export function joinLines(lines: readonly Line[]): string {
  const hasText = (line: Line) => !isBlank(line) && !isRule(line);
  const kept = lines.slice(Math.max(lines.findIndex(hasText), 0), lines.findLastIndex(hasText) + 1);
  return kept.map(({ text }) => text).join("\n");
}

export const withoutBold = (text: string) => text.replaceAll("**", "").trim();
