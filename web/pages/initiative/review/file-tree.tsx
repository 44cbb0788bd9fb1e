import clsx from "clsx";
import { ChevronRight, FileDiff, FileMinus, FilePlus, FileSymlink, MessageSquare } from "lucide-react";
import { useMemo } from "react";
import type { DiffFile, Thread } from "../../../../core/contracts/review.ts";
import { VirtualList } from "../../../components/virtual-list.tsx";
import { DiffStat } from "../../../diff/line-text.tsx";
import { useToggles } from "../../../lib/hooks.ts";

const icons = { added: FilePlus, modified: FileDiff, deleted: FileMinus, renamed: FileSymlink };

type Row = { path: string; name: string; depth: number; file?: DiffFile };

const keyOf = (row: Row) => row.path;

/** Folders before files. A folder that holds only one folder shares its row. */
export function treeOf(files: readonly DiffFile[], parent = "", depth = 0): Row[] {
  const folderOf = ({ path }: DiffFile, from: string) =>
    path.slice(0, Math.max(from.length, path.indexOf("/", from.length) + 1));
  const groups = Map.groupBy(files, (file) => folderOf(file, parent));
  const own = groups.get(parent) ?? [];
  groups.delete(parent);
  const folders = [...groups].flatMap(([path, inside]) => {
    const rows = treeOf(inside, path, depth + 1);
    const [only, ...others] = rows.filter((row) => row.depth === depth + 1);
    const name = path.slice(parent.length, -1);
    if (!only || only.file || others.length > 0) return [{ path, name, depth }, ...rows];
    return rows.map((row) => ({ ...row, depth: row.depth - 1, name: row === only ? `${name}/${row.name}` : row.name }));
  });
  return [...folders, ...own.map((file) => ({ path: file.path, name: file.path.slice(parent.length), depth, file }))];
}

type Props = { tree: Row[]; current: string; threads: Thread[]; onSelect(path: string): void };

export function FileTree({ tree, current, threads, onSelect }: Props) {
  const [folded, toggle] = useToggles();
  const rows = useMemo(
    () => tree.filter(({ path }) => ![...folded].some((folder) => path !== folder && path.startsWith(folder))),
    [tree, folded],
  );
  return (
    <VirtualList label="Changed files" items={rows} keyOf={keyOf} rowHeight={28} reveal={current} className="p-2">
      {({ path, name, depth, file }) => {
        const Icon = file ? icons[file.status] : ChevronRight;
        const open = threads.filter((thread) => thread.path === path && !thread.resolved).length;
        return (
          <button
            type="button"
            title={path}
            aria-current={path === current}
            aria-expanded={file ? undefined : !folded.has(path)}
            onClick={() => (file ? onSelect(path) : toggle(path))}
            style={{ paddingLeft: 8 + depth * 12 }}
            className={clsx(
              "flex h-7 w-full items-center gap-1.5 rounded-md pr-2",
              path === current ? "bg-muted font-medium" : "hover:bg-subtle",
              !file && "text-muted-foreground",
            )}
          >
            <Icon className={clsx("size-3.5 text-muted-foreground", !file && !folded.has(path) && "rotate-90")} />
            <span className="mr-auto truncate">{name}</span>
            {open > 0 && (
              <span className="flex items-center gap-0.5 text-2xs text-link">
                <MessageSquare className="size-3" />
                {open}
              </span>
            )}
            {file && <DiffStat {...file} />}
          </button>
        );
      }}
    </VirtualList>
  );
}
