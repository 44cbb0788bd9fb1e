import clsx from "clsx";
import { FileQuestion } from "lucide-react";
import { useMemo, useState } from "react";
import type { FilePatch, Thread } from "../../../../core/contracts/review.ts";
import { Composer } from "../../../components/composer.tsx";
import { EmptyState } from "../../../components/empty-state.tsx";
import { Notice } from "../../../components/layout.tsx";
import { VirtualList } from "../../../components/virtual-list.tsx";
import { send, useAction } from "../../../data/queries.ts";
import { LineText, lineColours } from "../../../diff/line-text.tsx";
import { type DiffLine, linesOfPatch } from "../../../diff/lines.ts";
import { useIsReadOnly } from "../../../lib/read-only.ts";
import { useShortcut } from "../../../lib/shortcuts.ts";
import { type Anchor, type DiffRow, diffRows } from "./diff-rows.ts";
import { focusOnMount, ThreadCard } from "./thread.tsx";

const keyOf = (row: DiffRow) => row.key;

type Props = { initiativeId: string; taskId?: string; file: FilePatch; split: boolean; threads: Thread[] };

export function FileDiff({ initiativeId, taskId, file, split, threads }: Props) {
  const { path } = file;
  const [draft, setDraft] = useState<Anchor>();
  const [focused, setFocused] = useState<string>();
  const lines = useMemo(() => linesOfPatch(file.patch), [file.patch]);
  // A file that is all new, or all gone, has no other side.
  const twoSided = split && file.status !== "added" && file.status !== "deleted";
  const rows = useMemo(() => diffRows(lines, twoSided, threads, draft), [lines, twoSided, threads, draft]);
  const current = threads.find(({ id }) => id === focused) ?? threads.find(({ resolved }) => !resolved) ?? threads[0];
  const update = useAction("PATCH /threads/{id}");
  function toggle({ id, resolved }: Thread) {
    setFocused(id);
    update.mutate({ id, body: { resolved: !resolved } });
  }
  useShortcut("resolve", () => current && toggle(current));
  const comment = (anchor: Anchor, body: string) =>
    send("POST /initiatives/{id}/threads", { id: initiativeId, body: { taskId, path, ...anchor, body } }).then(
      ({ id }) => {
        setDraft(undefined);
        setFocused(id);
      },
    );

  function renderRow(row: DiffRow) {
    if (row.kind === "line") return <Line line={row.line} path={path} sides={["old", "new"]} onComment={setDraft} />;
    if (row.kind === "pair") {
      const { left, right } = row.pair;
      if (left?.kind === "hunk") return <Line line={left} path={path} sides={["old"]} onComment={setDraft} />;
      return (
        <div className="grid grid-cols-2 divide-x">
          <Line line={left} path={path} sides={["old"]} onComment={setDraft} />
          <Line line={right} path={path} sides={["new"]} onComment={setDraft} />
        </div>
      );
    }
    return (
      <div className="border-y bg-subtle p-2 md:pl-12">
        {row.kind === "thread" ? (
          <ThreadCard
            thread={row.thread}
            outdated={row.outdated}
            current={row.thread === current}
            onFocus={() => setFocused(row.key)}
            onToggle={() => toggle(row.thread)}
          />
        ) : (
          <div className="max-w-2xl">
            <Composer
              ref={focusOnMount}
              name={`${taskId ?? initiativeId} ${path} ${row.key}`}
              label="Leave a comment"
              sendLabel="Comment"
              onSend={(body) => comment(row.anchor, body)}
              onCancel={() => setDraft(undefined)}
            />
          </div>
        )}
      </div>
    );
  }
  if (rows.length === 0)
    return (
      <EmptyState
        icon={<FileQuestion />}
        title={file.binary ? "A binary file" : "No lines changed"}
        description={`It was ${file.status}.`}
      />
    );
  return (
    <>
      {file.truncated && (
        <Notice bar tone="warning">
          This file's diff is too large, so only its start is shown.
        </Notice>
      )}
      <VirtualList label="Diff" items={rows} keyOf={keyOf} rowHeight={20} reveal={draft ? undefined : focused}>
        {renderRow}
      </VirtualList>
    </>
  );
}

type LineProps = { line?: DiffLine; path: string; sides: Anchor["side"][]; onComment(anchor: Anchor): void };

function Line({ line, path, sides, onComment }: LineProps) {
  const isReadOnly = useIsReadOnly();
  if (!line) return <div className="bg-subtle" />;
  const side = sides.findLast((candidate) => line[candidate] !== null);
  const numbers = sides.map((name) => (
    <span key={name} className="w-10 pr-1 text-right max-md:w-7">
      {line[name]}
    </span>
  ));
  return (
    <div className={clsx("code flex", lineColours[line.kind], line.kind === "hunk" && "py-1")}>
      {side && !isReadOnly ? (
        <button
          type="button"
          aria-label={`Comment on ${side === "old" ? "old " : ""}line ${line[side]}`}
          onClick={() => onComment({ side, line: line[side] ?? 0 })}
          className="flex shrink-0 items-start text-2xs leading-5 text-muted-foreground select-none hover:bg-primary hover:text-white"
        >
          {numbers}
        </button>
      ) : (
        <span className="flex shrink-0">{numbers}</span>
      )}
      <LineText line={line} path={path} />
    </div>
  );
}
