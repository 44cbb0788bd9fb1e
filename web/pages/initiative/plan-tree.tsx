import { Link } from "@tanstack/react-router";
import clsx from "clsx";
import { ChevronRight, SearchX } from "lucide-react";
import { type ReactNode, useMemo, useState } from "react";
import type { Phase, Task } from "../../../core/contracts/initiative.ts";
import { EmptyState } from "../../components/empty-state.tsx";
import { type Look, LookDot } from "../../components/status.tsx";
import { VirtualList } from "../../components/virtual-list.tsx";
import { neighbour, useToggles } from "../../lib/hooks.ts";
import { isPlanned } from "../../lib/planned.ts";
import { useListKeys } from "../../lib/shortcuts.ts";
import type { PlanData } from "./view.ts";

const ROW_HEIGHT = 36;

type Row = { key: string } & (
  | { kind: "phase"; phase: Phase; open: boolean }
  | { kind: "intro"; phase: Phase }
  | { kind: "task"; task: Task; last: boolean }
);

type Props = {
  plan: PlanData;
  /** Only tasks whose name, key or status holds this are shown. */
  filter: string;
  /** Shows the entries of races beside their tasks. */
  withEntries?: boolean;
  phaseEnd(phase: Phase): ReactNode;
  /** A row under an open phase's heading. */
  phaseIntro?(phase: Phase): ReactNode;
  /** Beside the name. */
  taskRemark(task: Task): string | undefined;
  taskEnd(task: Task): ReactNode;
};

const keyOf = (row: Row) => row.key;
const focus = (link: HTMLElement | null) => link?.focus({ preventScroll: true });

function rowsOf(
  plan: PlanData,
  filter: string,
  folded: ReadonlySet<string>,
  hasIntro: boolean,
  withEntries: boolean,
): Row[] {
  const wanted = filter.trim().toLowerCase();
  const matches = (task: Task) => `${task.name} ${task.key} ${plan.lookOf(task).label}`.toLowerCase().includes(wanted);
  return plan.phases.flatMap((phase): Row[] => {
    const tasks = plan.tasksOf(phase).filter((task) => (withEntries || isPlanned(task)) && (!wanted || matches(task)));
    if (wanted && tasks.length === 0) return [];
    const heading: Row = { key: phase.id, kind: "phase", phase, open: !folded.has(phase.id) };
    if (!heading.open) return [heading];
    const intro: Row[] = hasIntro && !wanted ? [{ key: `${phase.id} intro`, kind: "intro", phase }] : [];
    return [
      heading,
      ...intro,
      ...tasks.map((task): Row => ({ key: task.id, kind: "task", task, last: task === tasks.at(-1) })),
    ];
  });
}

/** Phases as accordions over their tasks. */
export function PlanTree({ plan, filter, withEntries = false, phaseEnd, phaseIntro, taskRemark, taskEnd }: Props) {
  const [folded, toggle] = useToggles();
  const [cursor, setCursor] = useState<string>();
  const hasIntro = phaseIntro !== undefined;
  const rows = useMemo(
    () => rowsOf(plan, filter, folded, hasIntro, withEntries),
    [plan, filter, folded, hasIntro, withEntries],
  );
  useListKeys((step) =>
    setCursor(
      neighbour(
        rows.filter(({ kind }) => kind === "task"),
        ({ key }) => key === cursor,
        step,
      )?.key,
    ),
  );
  if (rows.length === 0) return <EmptyState icon={<SearchX />} title="No tasks match" />;
  return (
    <VirtualList
      label="Phases and tasks"
      items={rows}
      keyOf={keyOf}
      rowHeight={ROW_HEIGHT}
      reveal={cursor}
      className="@container"
    >
      {(row, index) => {
        if (row.kind === "intro") return phaseIntro?.(row.phase);
        if (row.kind === "task")
          return (
            <TaskRow
              task={row.task}
              look={plan.lookOf(row.task)}
              remark={taskRemark(row.task)}
              last={row.last}
              isCursor={row.key === cursor}
            >
              {taskEnd(row.task)}
            </TaskRow>
          );
        const follows = rows[index - 1]?.kind;
        return (
          <div
            className={clsx(
              "flex h-10 items-center gap-3 border-b bg-subtle pr-3",
              follows && follows !== "phase" && "border-t",
            )}
          >
            <button
              type="button"
              aria-expanded={row.open}
              onClick={() => toggle(row.key)}
              className="flex h-full min-w-24 flex-1 items-center gap-2 pl-4 font-medium"
            >
              <ChevronRight
                className={clsx("size-3.5 text-muted-foreground transition-transform", row.open && "rotate-90")}
              />
              <span className="truncate">{row.phase.name}</span>
            </button>
            {phaseEnd(row.phase)}
          </div>
        );
      }}
    </VirtualList>
  );
}

type TaskRowProps = { task: Task; look: Look; remark?: string; last: boolean; isCursor: boolean; children: ReactNode };

function TaskRow({ task, look, remark, last, isCursor, children }: TaskRowProps) {
  return (
    <div
      className="relative flex items-center gap-2.5 pr-4 pl-10 hover:bg-subtle has-focus-visible:bg-muted"
      style={{ height: ROW_HEIGHT }}
    >
      <span className="absolute top-0 left-[22px] h-1/2 w-3 rounded-bl-md border-b border-l border-border-strong" />
      {!last && <span className="absolute inset-y-0 left-[22px] border-l border-border-strong" />}
      <LookDot look={look} />
      <Link
        ref={isCursor ? focus : undefined}
        from="/initiatives/$id/{-$tab}"
        to="."
        search={(view) => ({ ...view, task: task.id })}
        preload={false}
        className={clsx(
          "min-w-24 truncate outline-none after:absolute after:inset-0",
          task.status === "cancelled" && "text-muted-foreground line-through",
        )}
      >
        {task.name}
      </Link>
      <span className="min-w-0 flex-1 truncate text-xs text-muted-foreground @max-xl:invisible">{remark}</span>
      {children}
    </div>
  );
}

/** A muted note in a row. It is cut short before the name is. */
export const Remark = ({ children }: { children: ReactNode }) => (
  <span className="max-w-2/5 min-w-0 shrink-[8] truncate text-xs text-muted-foreground @max-xl:hidden">{children}</span>
);
