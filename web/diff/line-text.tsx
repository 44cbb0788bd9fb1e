import clsx from "clsx";
import { diffWordsWithSpace } from "diff";
import { memo, useEffect } from "react";
import { head } from "../../core/text.ts";
import { createStore, useStore } from "../lib/store.ts";
import type { highlight, Token } from "./highlight.ts";
import type { DiffLine } from "./lines.ts";

const MAX_LINE_CHARS = 5000;
const MAX_COMPARED_CHARS = 500;
const MAX_WORD_EDITS = 16;

const highlighter = createStore<typeof highlight | undefined>(undefined);

export const lineColours = {
  added: "bg-added",
  removed: "bg-removed",
  same: "",
  hunk: "bg-subtle text-muted-foreground",
};
const signs = { added: "+", removed: "−", same: "", hunk: "" };

type Piece = Token & { changed?: boolean };

/** Marks the words in which a line differs from the line that it replaces, unless the two have little in common. */
function markChangedWords(tokens: Token[], { text, partner }: DiffLine): Piece[] {
  if (!partner || text.length + partner.text.length > MAX_COMPARED_CHARS) return tokens;
  const parts = diffWordsWithSpace(partner.text, text, { maxEditLength: MAX_WORD_EDITS })?.filter(
    (part) => !part.removed,
  );
  if (!parts?.some((part) => !part.added && part.value.trim())) return tokens;
  const changed = parts.flatMap((part) => Array<boolean>(part.value.length).fill(part.added));
  let offset = 0;
  return tokens.flatMap(({ text: whole, className }) => {
    const pieces: Piece[] = [];
    for (const character of whole) {
      const last = pieces.at(-1);
      if (last && last.changed === changed[offset]) last.text += character;
      else pieces.push({ text: character, className, changed: changed[offset] });
      offset += character.length;
    }
    return pieces;
  });
}

/** A line's sign and its text, coloured by the language of `path` once the highlighter has loaded. */
export const LineText = memo(({ line, path }: { line: DiffLine; path: string }) => {
  const tokensOf = useStore(highlighter);
  useEffect(() => {
    if (!tokensOf && path) void import("./highlight.ts").then((module) => highlighter.set(module.highlight));
  }, [tokensOf, path]);
  const tokens = (line.kind !== "hunk" && tokensOf?.(line, path)) || [{ text: head(line.text, MAX_LINE_CHARS) }];
  const changedColour = line.kind === "added" ? "bg-added-word" : "bg-removed-word";
  return (
    <>
      <span className="w-5 shrink-0 text-center text-muted-foreground select-none">{signs[line.kind]}</span>
      <span className="min-h-5 min-w-0 flex-1 pr-3">
        {markChangedWords(tokens, line).map(({ text, className, changed }, index) => (
          <span key={index} className={clsx(className, changed && changedColour)}>
            {text}
          </span>
        ))}
      </span>
    </>
  );
});

/** A small diff without line numbers. */
export const PlainDiff = ({ lines, path = "" }: { lines: readonly DiffLine[]; path?: string }) =>
  lines.map((line, index) => (
    <div key={index} className={clsx("code flex", lineColours[line.kind])}>
      <LineText line={line} path={path} />
    </div>
  ));

export const DiffStat = ({ additions, deletions }: { additions: number; deletions: number }) => (
  <span className="flex shrink-0 gap-1.5 font-mono text-2xs font-normal">
    {additions > 0 && <span className="text-status-success-fg">+{additions}</span>}
    {deletions > 0 && <span className="text-status-error-fg">−{deletions}</span>}
  </span>
);
