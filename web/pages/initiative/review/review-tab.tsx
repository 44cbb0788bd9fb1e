import { ChevronDown, ChevronUp, GitCompareArrows } from "lucide-react";
import { useEffect, useMemo, useState } from "react";
import type { Task } from "../../../../core/contracts/initiative.ts";
import type { DiffFile, Thread } from "../../../../core/contracts/review.ts";
import { plural } from "../../../../core/text.ts";
import { Button, IconButton } from "../../../components/button.tsx";
import { EmptyState } from "../../../components/empty-state.tsx";
import { FilterSelect, Notice, Toolbar } from "../../../components/layout.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Segmented } from "../../../components/segmented.tsx";
import { queryClient } from "../../../data/cache.ts";
import { usePreference } from "../../../data/preferences.ts";
import { apiQuery, useAll, useApi } from "../../../data/queries.ts";
import { useTasks } from "../../../data/tasks.ts";
import { DiffStat } from "../../../diff/line-text.tsx";
import { neighbour, useIsPhone } from "../../../lib/hooks.ts";
import { useListKeys } from "../../../lib/shortcuts.ts";
import { Panels } from "../../../shell/panels.tsx";
import { type TabProps, useView } from "../view.ts";
import { FileDiff } from "./file-diff.tsx";
import { FileTree, treeOf } from "./file-tree.tsx";
import { Verdict, VerifyButton } from "./verdict.tsx";

const layouts = [
  { value: "split", label: "Split" },
  { value: "unified", label: "Unified" },
] as const;

const awaitsApproval = (task: Task) => task.status === "pending_approval";

export default function ReviewTab({ initiative }: TabProps) {
  const { id } = initiative;
  const [view, show] = useView();
  const tasks = useTasks(id).data;
  const task = tasks?.find((candidate) => candidate.id === view.of);
  const diff = useApi(view.of ? "GET /tasks/{id}/diff" : "GET /initiatives/{id}/diff", { id: view.of ?? id });
  const allThreads = useAll("GET /initiatives/{id}/threads", { id }).data;
  const threads = useMemo(
    () => allThreads?.filter(({ taskId }) => taskId === (view.of ?? null)) ?? [],
    [allThreads, view.of],
  );
  const waiting = tasks?.filter(awaitsApproval) ?? [];
  const results = [
    ...waiting,
    ...(tasks?.filter((other) => other.filesChanged.length > 0 && !awaitsApproval(other)) ?? []),
  ];
  const options = results.map((result) => ({
    id: result.id,
    name: awaitsApproval(result) ? `To approve: ${result.name}` : result.name,
  }));
  const review = (of: string | undefined) => show({ of, file: undefined });
  const isUnderReview = view.of ? task !== undefined : initiative.headSha !== null || initiative.mode === "review";
  return (
    <>
      {waiting[0] && !(task && awaitsApproval(task)) && (
        <Notice bar tone="warning" action={<Button onClick={() => review(waiting[0]?.id)}>Review it</Button>}>
          {`"${waiting[0].name}" awaits approval${waiting.length > 1 ? `, with ${plural(waiting.length - 1, "other")}` : ""}.`}
        </Notice>
      )}
      <Toolbar>
        <FilterSelect
          label="What to review"
          all="The whole branch"
          value={view.of}
          options={options}
          onChange={review}
        />
        {isUnderReview && (
          <>
            <VerifyButton initiative={initiative} task={task} />
            <div className="ml-auto flex flex-wrap gap-2">
              <Panels at="reviewToolbar" props={{ initiative, task }} />
              <Verdict
                initiative={initiative}
                task={task}
                shownSha={diff.data?.headSha ?? undefined}
                unsent={threads.filter(({ sent, resolved }) => !sent && !resolved).length}
              />
            </div>
          </>
        )}
      </Toolbar>
      {task?.warning && (
        <Notice bar tone="warning">
          {task.warning}
        </Notice>
      )}
      {diff.data?.stale && (
        <Notice bar tone="warning">
          {`This diff may be out of date. ${diff.data.stale}`}
        </Notice>
      )}
      <Loaded query={diff} what="the diff">
        {({ files }) =>
          files.length === 0 ? (
            <EmptyState
              icon={<GitCompareArrows />}
              title="No changes to review"
              description="Work appears here as it merges into the branch, or waits for approval."
            />
          ) : (
            <Files key={view.of} initiativeId={id} taskId={view.of} files={files} threads={threads} />
          )
        }
      </Loaded>
    </>
  );
}

type FilesProps = { initiativeId: string; taskId?: string; files: DiffFile[]; threads: Thread[] };

function Files({ initiativeId, taskId, files, threads }: FilesProps) {
  const [view, show] = useView();
  const [layout, setLayout] = usePreference("diffLayout");
  const isPhone = useIsPhone();
  const [browsing, setBrowsing] = useState(false);
  const tree = useMemo(() => treeOf(files), [files]);
  const ordered = useMemo(() => tree.flatMap((row) => row.file ?? []), [tree]);
  const file = ordered.find(({ path }) => path === view.file) ?? (ordered[0] as DiffFile);
  const beside = (step: 1 | -1) => neighbour(ordered, (other) => other === file, step)?.path ?? file.path;
  function open(path: string) {
    show({ file: path }, { replace: true });
    setBrowsing(false);
  }
  useListKeys((step) => open(beside(step)));

  const route = taskId ? "GET /tasks/{id}/diff/file" : "GET /initiatives/{id}/diff/file";
  const id = taskId ?? initiativeId;
  const patch = useApi(route, { id, query: { path: file.path } });
  const next = beside(1);
  useEffect(() => void queryClient.prefetchQuery(apiQuery(route, { id, query: { path: next } })), [route, id, next]);
  const own = useMemo(() => threads.filter(({ path }) => path === file.path), [threads, file.path]);
  const sum = (field: "additions" | "deletions") => files.reduce((total, other) => total + other[field], 0);
  return (
    <div className="flex min-h-0 flex-1">
      <div className={`flex w-full shrink-0 flex-col md:w-52 md:border-r xl:w-64 ${browsing ? "" : "max-md:hidden"}`}>
        <p className="caption flex h-10 shrink-0 items-center justify-between border-b px-4">
          {plural(files.length, "file")}
          <DiffStat additions={sum("additions")} deletions={sum("deletions")} />
        </p>
        <FileTree tree={tree} current={file.path} threads={threads} onSelect={open} />
      </div>
      <div className={`flex min-w-0 flex-1 flex-col ${browsing ? "max-md:hidden" : ""}`}>
        <div className="flex h-10 shrink-0 items-center gap-2 border-b pr-2 pl-4">
          <h2 className="truncate font-mono text-xs font-medium">
            {file.oldPath ? `${file.oldPath} → ${file.path}` : file.path}
          </h2>
          <span className="mr-auto">
            <DiffStat {...file} />
          </span>
          {isPhone ? (
            <Button variant="ghost" onClick={() => setBrowsing(true)}>
              Files
            </Button>
          ) : (
            <Segmented label="Diff layout" value={layout} options={layouts} onChange={setLayout} />
          )}
          <div className="flex">
            <IconButton label="Previous file (K)" disabled={file === ordered[0]} onClick={() => open(beside(-1))}>
              <ChevronUp />
            </IconButton>
            <IconButton label="Next file (J)" disabled={next === file.path} onClick={() => open(next)}>
              <ChevronDown />
            </IconButton>
          </div>
        </div>
        <Loaded query={patch} what="the file">
          {(loaded) => (
            <FileDiff
              key={loaded.path}
              initiativeId={initiativeId}
              taskId={taskId}
              file={loaded}
              split={layout === "split" && !isPhone}
              threads={own}
            />
          )}
        </Loaded>
      </div>
    </div>
  );
}
