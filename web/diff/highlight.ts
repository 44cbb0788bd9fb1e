import type { RootContent } from "hast";
import { common, createLowlight } from "lowlight";
import type { DiffLine } from "./lines.ts";

/** Some grammars take very long over minified text. */
const MAX_GROUP_CHARS = 12_000;

export type Token = { text: string; className?: string };

const lowlight = createLowlight(common);
const highlighted = new WeakMap<DiffLine, Token[]>();

function splitIntoLines(nodes: RootContent[], lines: Token[][], className?: string): Token[][] {
  for (const node of nodes) {
    if (node.type === "element") splitIntoLines(node.children, lines, [node.properties.className].flat().join(" "));
    if (node.type !== "text") continue;
    for (const [index, text] of node.value.split("\n").entries()) {
      if (index > 0) lines.push([]);
      lines.at(-1)?.push({ text, className });
    }
  }
  return lines;
}

/** Undefined for a language that is not known. */
export function highlight(line: DiffLine, path: string): Token[] | undefined {
  const language = path.split(/[./]/).at(-1)?.toLowerCase() ?? "";
  if (!highlighted.has(line) && lowlight.registered(language)) {
    const side = line.group.filter(({ kind }) => kind !== (line.kind === "removed" ? "added" : "removed"));
    const text = side.map((member) => member.text).join("\n");
    if (text.length > MAX_GROUP_CHARS) return undefined;
    const tokens = splitIntoLines(lowlight.highlight(language, text).children, [[]]);
    for (const [index, member] of side.entries()) highlighted.set(member, tokens[index] ?? []);
  }
  return highlighted.get(line);
}
