import { AppError } from "../../errors.ts";
import { byteLength } from "../../text.ts";
import type { PlanFile, PlanWarning } from "../schema.ts";

export type Place = { file: string; line: number };
export type Warn = (place: Place, message: string) => void;

/** A decoded file. Lines end in `\n`, whatever they ended in on disk. */
export type Source = { file: string; text: string };

export function malformed({ file, line }: Place, message: string): AppError {
  return new AppError("VALIDATION_ERROR", `${file}:${line}: ${message}`, {
    file,
    line,
    fieldErrors: { [file]: [`line ${line}: ${message}`] },
  });
}

const MAX_WARNINGS = 5_000;

export function collectWarnings(): { warn: Warn; list: () => PlanWarning[] } {
  const warnings: PlanWarning[] = [];
  let count = 0;
  return {
    warn({ file, line }, message) {
      if (++count <= MAX_WARNINGS + 1) warnings.push({ file, line, message });
    },
    list() {
      const listed = warnings.slice(0, MAX_WARNINGS);
      listed.sort((a, b) => a.file.localeCompare(b.file, "en") || a.line - b.line);
      const message = `Warnings from here on are not listed: ${count - MAX_WARNINGS} more.`;
      return [...listed, ...warnings.slice(MAX_WARNINGS).map((first) => ({ ...first, message }))];
    },
  };
}

/** Returns a function that gives the line number of an offset. Call it with offsets in increasing order. */
export function lineCursor(text: string, firstLine = 1): (offset: number) => number {
  let line = firstLine;
  let lineEnd = text.indexOf("\n");
  return (offset) => {
    for (; lineEnd !== -1 && lineEnd < offset; line++) lineEnd = text.indexOf("\n", lineEnd + 1);
    return line;
  };
}

const MAX_LINES = 1_000_000;

/** The one place where bytes become text. */
export function decode({ path: file, bytes }: PlanFile, warn: Warn): Source {
  const text = decodeBytes(file, bytes, warn)
    .replace(/\r{1,2}\n|\r/g, "\n")
    .replace(/\p{Cc}\[[\d;]{0,20}m/gu, (colour) => (colour.startsWith("\x1b") ? "" : colour))
    // Concatenated files have a byte-order mark in the middle, and DOS tools end a file with Ctrl-Z.
    .replace(/(^|\n)\uFEFF+/g, "$1")
    .replace(/\p{Cc}$/u, (last) => (last === "\x1a" ? "" : last));
  const lineAt = lineCursor(text);
  if (text.includes("\0")) {
    const message = "This is not text: it holds a NUL byte. Save the plan as UTF-8.";
    throw malformed({ file, line: lineAt(text.indexOf("\0")) }, message);
  }
  if (lineAt(text.length) > MAX_LINES)
    throw malformed({ file, line: MAX_LINES }, "The file is over the limit of 1,000,000 lines.");
  return { file, text };
}

function decodeBytes(file: string, bytes: Uint8Array, warn: Warn): string {
  const utf16 = utf16Encoding(bytes);
  const text = decodeStrictly(utf16 ?? "utf-8", bytes);
  if (text !== undefined) return text;
  if (utf16) throw malformed({ file, line: 1 }, "The file is damaged UTF-16, or not text. Save the plan as UTF-8.");
  return decodeLegacy(file, bytes, warn);
}

function decodeStrictly(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Without a byte-order mark, UTF-16 is recognised by the zero byte in each of its ASCII characters. */
function utf16Encoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const start = bytes.subarray(0, 1024);
  const zeros = (parity: number) => start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (Math.max(zeros(0), zeros(1)) * 10 <= start.length) return undefined;
  return zeros(1) > zeros(0) ? "utf-16le" : "utf-16be";
}

/** Line by line, so that one pasted Windows line or stray byte does not garble the UTF-8 around it. */
function decodeLegacy(file: string, bytes: Uint8Array, warn: Warn): string {
  const windows = new TextDecoder("windows-1252");
  const utf8 = new TextDecoder();
  const lines: string[] = [];
  let firstBad: number | undefined;
  for (let start = 0; start < bytes.length && lines.length <= MAX_LINES; ) {
    const end = bytes.indexOf(0x0a, start) + 1 || bytes.length;
    const line = bytes.subarray(start, end);
    const asUtf8 = utf8.decode(line);
    // Each invalid byte decodes to a three-byte replacement character, and so adds two to the length.
    const badBytes = Math.max(byteLength(asUtf8) - line.length, 0) / 2;
    const isUtf8 = asUtf8.replace(/[\p{ASCII}\uFFFD]+/gu, "").length >= badBytes;
    const text = isUtf8 ? asUtf8 : windows.decode(line);
    lines.push(text);
    if (badBytes > 0) firstBad ??= lines.length;
    // Western text does not run to five accented letters in a row; Cyrillic and East Asian code pages do.
    if (!isUtf8 && /\P{ASCII}{5}/u.test(text.replace(/[—–…•·“”‘’«»\xa0]/g, " ")))
      throw malformed({ file, line: lines.length }, "The text is neither UTF-8 nor Windows-1252. Save it as UTF-8.");
    start = end;
  }
  const message = "This is not UTF-8, so it was read as Windows-1252. If letters look wrong, save it as UTF-8.";
  warn({ file, line: firstBad ?? 1 }, message);
  return lines.join("");
}

const MAX_TITLE_LINES = 8;

/**
 * Finds the content below a title: the first line that `start` matches, among the first few.
 * The title's lines are left blank, so that line numbers hold. A code fence around the content goes too.
 */
export function belowTitle(source: Source, start: RegExp): { content: Source; title: string } | undefined {
  const blank = source.text.slice(0, source.text.length - source.text.trimStart().length);
  const top = blank.lastIndexOf("\n") + 1;
  const lines = source.text.slice(top).split("\n", MAX_TITLE_LINES + 1);
  const index = lines.findIndex((line) => start.test(line.slice(0, 1_000)));
  if (index === -1) return undefined;
  const title = lines.slice(0, index).join("\n");
  const rest = source.text.slice(top + title.length);
  const isFenced = /^```/m.test(title) && rest.trimEnd().endsWith("\n```");
  const text =
    source.text.slice(0, top) + title.replace(/[^\n]+/g, "") + (isFenced ? rest.trimEnd().slice(0, -3) : rest);
  return { content: { file: source.file, text }, title: title.trim() };
}
