import { malformed, type Place } from "./source.ts";

/** Parsed JSON or YAML. Scalars are the text that was typed, so `01` and `1.10` survive as keys. */
export type Tree = Place & { text?: string; items?: Tree[]; fields?: Field[] };
export type Field = { name: string; value: Tree };

export const MAX_DEPTH = 50;
const MAX_VALUES = 1_000_000;

/** Counts a file's values as they are read, and stops one that is too deep or too large. */
export function sizeGuard(): (place: Place, depth: number) => void {
  let values = 0;
  return (place, depth) => {
    if (depth > MAX_DEPTH) throw tooDeep(place);
    if (++values > MAX_VALUES) throw malformed(place, "The file is over the limit of 1,000,000 values.");
  };
}

export const tooDeep = (place: Place) => malformed(place, `The nesting is over the limit of ${MAX_DEPTH} levels.`);

/** Normalises a field name, so that `dependsOn`, `DEPENDS_ON` and `depends-on` are the same. */
export const fold = (word: string) =>
  word
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_.-]+/g, "");

export function field(tree: Tree | undefined, name: string): Tree | undefined {
  const wanted = fold(name);
  return tree?.fields?.findLast((entry) => entry.name === name || fold(entry.name) === wanted)?.value;
}

export const textOf = (tree: Tree | undefined, name: string) => field(tree, name)?.text?.trim() ?? "";

export const isNull = (tree: Tree) => tree.text === undefined && !tree.items && !tree.fields;

/** A lone value counts as a list of one. */
export function itemsOf(tree: Tree | undefined): Tree[] {
  return !tree || isNull(tree) || tree.text === "" ? [] : (tree.items ?? [tree]);
}
