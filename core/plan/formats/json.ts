import { head } from "../../text.ts";
import { lineCursor, malformed, type Source } from "./source.ts";
import { sizeGuard, type Tree } from "./tree.ts";

const SPACE = /\s*/y;
const WORD = /[^\s,:[\]{}"]*/y;
const LITERAL = /^(?:true|false|null|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** Reads JSON, or JSON Lines, with the line of every value and error, which `JSON.parse` does not give. */
export function parseJsonValues(source: Source, firstLine = 1, guard = sizeGuard()): Tree[] {
  const { file, text } = source;
  const lineAt = lineCursor(text, firstLine);
  let offset = 0;
  const here = () => ({ file, line: lineAt(Math.min(offset, text.length - 1)) });

  function match(pattern: RegExp): string {
    pattern.lastIndex = offset;
    return pattern.exec(text)?.[0] ?? "";
  }

  function peek(): string | undefined {
    offset += match(SPACE).length;
    return text[offset];
  }

  function take(character: string): boolean {
    const found = peek() === character;
    if (found) offset++;
    return found;
  }

  function expected(what: string) {
    const found = peek() ? `\`${head(match(WORD) || text.charAt(offset), 40)}\`` : "the end of the text";
    return malformed(here(), `Invalid JSON: expected ${what}, but found ${found}.`);
  }

  function readString(): string {
    let end = offset + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      const value: string = JSON.parse(text.slice(offset, end + 1));
      offset = end + 1;
      return value;
    } catch {
      throw malformed(here(), "Invalid JSON: a string is not closed, or holds a line break, a tab or a bad escape.");
    }
  }

  function readList<Item>(close: string, readItem: () => Item): Item[] {
    const list: Item[] = [];
    if (take(close)) return list;
    do list.push(readItem());
    while (take(","));
    if (!take(close)) throw expected(`\`,\` or \`${close}\``);
    return list;
  }

  function readField(depth: number) {
    if (peek() !== '"') throw expected("a field name in double quotes");
    const name = readString();
    if (!take(":")) throw expected("`:`");
    return { name, value: readValue(depth) };
  }

  function readValue(depth: number): Tree {
    const first = peek();
    const place = here();
    const { line } = place;
    guard(place, depth);
    if (first === '"') return { file, line, text: readString() };
    if (take("[")) return { file, line, items: readList("]", () => readValue(depth + 1)) };
    if (take("{")) return { file, line, fields: readList("}", () => readField(depth + 1)) };
    const word = match(WORD);
    if (!LITERAL.test(word)) throw expected("a value");
    offset += word.length;
    return word === "null" ? place : { file, line, text: word };
  }

  const values: Tree[] = [];
  while (peek()) values.push(readValue(0));
  return values;
}
