import type { Thread } from "../../../../core/contracts/review.ts";
import { type DiffLine, type LinePair, sideBySide } from "../../../diff/lines.ts";

export type Anchor = Pick<Thread, "side" | "line">;

export type DiffRow = { key: string } & (
  | { kind: "line"; line: DiffLine }
  | { kind: "pair"; pair: LinePair }
  | { kind: "thread"; thread: Thread; outdated: boolean }
  | { kind: "draft"; anchor: Anchor }
);

const nameOf = ({ side, line }: Anchor) => `${side} ${line}`;

/** Whether a thread's line is unchanged. Its stored context marks that line with ">", and may have cut it short. */
function stillThere({ context }: Thread, { text }: DiffLine): boolean {
  const marked = context.split("\n").find((line) => line.startsWith(">"));
  return marked !== undefined && text.startsWith(marked.slice(3).replace(/[…\r]$/, ""));
}

/** The lines, with each thread under its own. Threads whose line has gone or changed come first. */
export function diffRows(lines: DiffLine[], split: boolean, threads: Thread[], draft: Anchor | undefined): DiffRow[] {
  const byAnchor = Map.groupBy(threads, nameOf);
  const unplaced = new Set(threads);
  function below(line: DiffLine | undefined, side: Anchor["side"]): DiffRow[] {
    const number = line?.[side];
    if (!line || !number) return [];
    const here = byAnchor.get(nameOf({ side, line: number }))?.filter((thread) => stillThere(thread, line)) ?? [];
    for (const thread of here) unplaced.delete(thread);
    const rows = here.map((thread): DiffRow => ({ key: thread.id, kind: "thread", thread, outdated: false }));
    return draft?.side === side && draft.line === number
      ? [...rows, { key: nameOf(draft), kind: "draft", anchor: draft }]
      : rows;
  }
  const rows = split
    ? sideBySide(lines).flatMap((pair, index): DiffRow[] => [
        { key: `pair ${index}`, kind: "pair", pair },
        ...below(pair.left, "old"),
        ...below(pair.right, "new"),
      ])
    : lines.flatMap((line, index): DiffRow[] => [
        { key: `line ${index}`, kind: "line", line },
        ...below(line, "old"),
        ...below(line, "new"),
      ]);
  return [
    ...[...unplaced].map((thread): DiffRow => ({ key: thread.id, kind: "thread", thread, outdated: true })),
    ...rows,
  ];
}
