import { Composer, type CST, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, type Pair, Parser } from "yaml";
import { MAX_REQUEST_BYTES } from "../../limits.ts";
import { head } from "../../text.ts";
import { malformed, type Place, type Source } from "./source.ts";
import { type Field, MAX_DEPTH, sizeGuard, type Tree, tooDeep } from "./tree.ts";

const MAX_TOKENS = 2_000_000;
const NO_BREAK_HINT = " The file has no-break spaces where YAML needs plain ones.";
const NULL = /^(?:|~|null|Null|NULL)$/;

type PlaceAt = (offset: number) => Place;

export function parseYaml(source: Source, firstLine = 1): Tree {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const placeAt: PlaceAt = (offset) => ({
    file: source.file,
    line: lines.linePos(Math.min(offset, Math.max(source.text.length - 1, 0))).line + firstLine - 1,
  });
  const composer = strictComposer(placeAt, /:\xa0|^ *\xa0/m.test(source.text) ? NO_BREAK_HINT : "");
  const documents = [...composer.compose(boundedTokens(source.text, lines, placeAt))];
  const error = documents.flatMap((document) => document.errors)[0];
  if (error) throw malformed(placeAt(error.pos[0]), `Invalid YAML: ${head(error.message, 200)}.`);
  const [first, second] = documents.filter(({ contents }) => contents && !(isScalar(contents) && !contents.value));
  if (second) throw malformed(placeAt(second.range[0]), "A second YAML document starts here; a plan is one document.");
  return toTree(first?.contents, placeAt);
}

type ErrorSource = number | number[] | { offset: number };

/** Stops at the first error. The library would collect them all, which takes half a minute for a few megabytes. */
function strictComposer(placeAt: PlaceAt, hint: string): Composer {
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  let first: Error | undefined;
  const onError = (at: ErrorSource, _code: string, message: string, isWarning?: boolean) => {
    if (isWarning) return;
    const offset = typeof at === "number" ? at : "offset" in at ? at.offset : (at[0] ?? 0);
    first ??= malformed(placeAt(offset), `Invalid YAML: ${head(message, 200)}.${hint}`);
    throw first;
  };
  Object.assign(composer, { onError });
  return composer;
}

/** Stops before a deep or huge file can exhaust the stack or the memory. */
function* boundedTokens(text: string, lines: LineCounter, placeAt: PlaceAt): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === "error") return;
    }
    if (parser.stack.length > MAX_DEPTH) throw tooDeep(placeAt(parser.offset));
    if (++count > MAX_TOKENS)
      throw malformed(placeAt(parser.offset), "The file is over the limit of 2,000,000 YAML tokens. Use JSON.");
  }
  yield* parser.end();
}

/** Aliases are copied out, so what they expand to counts against the limits. */
function toTree(root: unknown, placeAt: PlaceAt): Tree {
  const anchors = new Map<string, Tree>();
  const guard = sizeGuard();
  let characters = 0;

  function charge(tree: Tree, depth: number, alias: Place): void {
    characters += (tree.text?.length ?? 0) + 40;
    if (characters > MAX_REQUEST_BYTES) throw malformed(alias, "The YAML aliases expand past the limit of 20 MB.");
    guard(alias, depth);
    for (const item of tree.items ?? []) charge(item, depth + 1, alias);
    for (const { name, value } of tree.fields ?? []) {
      characters += name.length;
      charge(value, depth + 1, alias);
    }
  }

  function convertFields(pairs: Pair[], depth: number, place: Place): Field[] {
    const fields = pairs.map((pair) => {
      const key = convert(pair.key, depth, place);
      const value = convert(pair.value, depth, key);
      return { name: key.text ?? "", value: { ...value, line: key.line } };
    });
    const names = new Set(fields.map(({ name }) => name));
    return fields.flatMap((entry) => {
      if (entry.name !== "<<") return [entry];
      const merged = (entry.value.items ?? [entry.value]).flatMap((map) => map.fields ?? [entry]);
      return merged.filter((other) => other === entry || (!names.has(other.name) && names.add(other.name)));
    });
  }

  function convert(node: unknown, depth: number, parent: Place): Tree {
    if (!isAlias(node) && !isScalar(node) && !isSeq(node) && !isMap(node))
      return { file: parent.file, line: parent.line };
    const tree: Tree = placeAt(node.range?.[0] ?? 0);
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      if (!target) throw malformed(tree, `The YAML alias *${node.source} has no finished anchor above it.`);
      charge(target, depth, tree);
      return target;
    }
    guard(tree, depth);
    if (isSeq(node)) tree.items = node.items.map((item) => convert(item, depth + 1, tree));
    else if (isMap(node)) tree.fields = convertFields(node.items, depth + 1, tree);
    else if (node.type !== "PLAIN" || !NULL.test(node.source ?? "")) tree.text = node.source;
    if (node.anchor) anchors.set(node.anchor, tree);
    return tree;
  }

  return convert(root, 0, placeAt(0));
}
