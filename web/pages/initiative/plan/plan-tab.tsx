import { FileUp, ListTree, Plus, Sparkles } from "lucide-react";
import { lazy, Suspense, useDeferredValue, useState } from "react";
import type { Phase, Task } from "../../../../core/contracts/initiative.ts";
import { listOf, plural } from "../../../../core/text.ts";
import { Tag } from "../../../components/badge.tsx";
import { Button, IconButton } from "../../../components/button.tsx";
import { confirmation } from "../../../components/confirm.tsx";
import { DropZone, useFilePicker } from "../../../components/drop-zone.tsx";
import { EmptyState } from "../../../components/empty-state.tsx";
import { FilterInput, Toolbar } from "../../../components/layout.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Menu } from "../../../components/menu.tsx";
import { Segmented } from "../../../components/segmented.tsx";
import { KeyboardShortcutHint } from "../../../components/shortcut-hint.tsx";
import { SkeletonCard } from "../../../components/skeleton.tsx";
import { send, useAction } from "../../../data/queries.ts";
import { useIsReadOnly } from "../../../lib/read-only.ts";
import { shortcuts, useShortcut } from "../../../lib/shortcuts.ts";
import type { Upload } from "../../../lib/uploads.ts";
import { PlanTree, Remark } from "../plan-tree.tsx";
import { removalConsequence } from "../removal-consequence.tsx";
import { type PlanData, type TabProps, usePlan, useView } from "../view.ts";
import { PhaseDescription, PhaseEditor } from "./phase-editor.tsx";
import { PlanNotices } from "./plan-notices.tsx";
import { PlannerDialog } from "./planner-dialog.tsx";
import { TaskEditor } from "./task-editor.tsx";

const Graph = lazy(() => import("../graph/graph.tsx"));
const ProposalReview = lazy(() => import("./proposal-review.tsx"));

const views = [
  { value: "list", label: "List" },
  { value: "graph", label: "Graph" },
] as const;

type Editing = { what: "task" | "phase" | "planner"; phase?: Phase };

export default function PlanTab({ initiative }: TabProps) {
  const [view, show] = useView();
  const plan = usePlan(initiative.id);
  return (
    <Suspense fallback={<SkeletonCard layout="line" />}>
      {view.proposal ? (
        <ProposalReview key={view.proposal} id={view.proposal} onClose={() => show({ proposal: undefined })} />
      ) : (
        <Loaded query={plan} what="the plan">
          {(data) => <PlanView initiative={initiative} plan={data} />}
        </Loaded>
      )}
    </Suspense>
  );
}

function PlanView({ initiative, plan }: TabProps & { plan: PlanData }) {
  const { id } = initiative;
  const [view, show] = useView();
  const [filter, setFilter] = useState("");
  const shownFilter = useDeferredValue(filter);
  const [editing, edit] = useState<Editing>();
  const importing = useAction("POST /initiatives/{id}/imports");
  const importFiles = (files: Upload[]) =>
    importing.mutate({ id, body: { files } }, { onSuccess: (proposal) => show({ proposal: proposal.id }) });
  const picker = useFilePicker(importFiles);
  const isEditable = !useIsReadOnly() && initiative.status === "active";
  const isGraph = view.view === "graph";
  useShortcut("newTask", () => isEditable && edit({ what: "task" }));

  const phaseEnd = (phase: Phase) => (
    <>
      {phase.dependsOn.length > 0 && (
        <Remark>
          after{" "}
          {listOf(
            phase.dependsOn.map((key) => plan.phaseByKey.get(key)?.name ?? key),
            3,
          )}
        </Remark>
      )}
      <span className="shrink-0 text-xs text-muted-foreground">{plural(phase.taskCount, "task")}</span>
      {isEditable && <PhaseControls phase={phase} tasks={plan.tasksOf(phase)} edit={edit} />}
    </>
  );
  return (
    <DropZone onFiles={importFiles}>
      {picker.input}
      <PlanNotices initiative={initiative} />
      <Toolbar>
        <Segmented
          label="View"
          value={isGraph ? "graph" : "list"}
          options={views}
          onChange={(value) => show({ view: value })}
        />
        {!isGraph && (
          <FilterInput label="Filter tasks" initial={filter} onChange={setFilter} className="w-48 max-lg:hidden" />
        )}
        {isEditable && (
          <div className="ml-auto flex gap-2">
            <Button
              variant="ghost"
              icon={<FileUp />}
              busy={importing.isPending}
              onClick={picker.choose}
              className="max-lg:hidden"
            >
              Import
            </Button>
            <Button variant="ghost" icon={<Plus />} aria-label="New phase" onClick={() => edit({ what: "phase" })}>
              Phase
            </Button>
            <KeyboardShortcutHint {...shortcuts.newTask}>
              <Button variant="ghost" icon={<Plus />} aria-label="New task" onClick={() => edit({ what: "task" })}>
                Task
              </Button>
            </KeyboardShortcutHint>
            <Button icon={<Sparkles />} aria-label="Plan with an agent" onClick={() => edit({ what: "planner" })}>
              <span className="max-sm:hidden">Plan with an agent</span>
            </Button>
          </div>
        )}
      </Toolbar>
      {plan.phases.length === 0 ? (
        <EmptyState
          icon={<ListTree />}
          title="No plan yet"
          description="An agent can draft one from your goal and pages. Or drop GSD, Spec Kit, Kiro, Task Master or Beads files here."
          action={
            isEditable
              ? { label: "Draft a plan", icon: <Sparkles />, onClick: () => edit({ what: "planner" }) }
              : undefined
          }
          secondaryAction={isEditable ? { label: "Import files", icon: <FileUp />, onClick: picker.choose } : undefined}
        />
      ) : isGraph && plan.tasks.length > 0 ? (
        <Suspense fallback={<SkeletonCard layout="line" />}>
          <Graph plan={plan} />
        </Suspense>
      ) : (
        <PlanTree
          plan={plan}
          filter={shownFilter}
          phaseEnd={phaseEnd}
          taskRemark={taskRemark}
          taskEnd={taskEnd}
          phaseIntro={(phase) => <PhaseDescription phase={phase} readOnly={!isEditable} />}
        />
      )}
      {editing && <EditingDialog {...editing} initiativeId={id} plan={plan} onClose={() => edit(undefined)} />}
    </DropZone>
  );
}

const taskRemark = ({ dependsOn }: Task) => (dependsOn.length > 0 ? `after ${listOf(dependsOn, 3)}` : undefined);

const taskEnd = ({ priority, approval, command, category }: Task) => (
  <>
    {priority !== "medium" && <Tag variant="secondary">{priority}</Tag>}
    {approval && <Tag variant="secondary">approval</Tag>}
    {(command || category !== "execute") && <Tag variant="outline">{command ? "command" : category}</Tag>}
  </>
);

const PhaseControls = ({ phase, tasks, edit }: { phase: Phase; tasks: Task[]; edit(editing: Editing): void }) => (
  <div className="flex">
    <IconButton label={`Add a task to ${phase.name}`} onClick={() => edit({ what: "task", phase })}>
      <Plus />
    </IconButton>
    <Menu
      label={`More for ${phase.name}`}
      items={[
        { label: "Edit name and dependencies", onSelect: () => edit({ what: "phase", phase }) },
        { label: "Break down with an agent", onSelect: () => edit({ what: "planner", phase }) },
        confirmation(
          "Remove",
          phase.name,
          removalConsequence(`This also removes its ${plural(phase.taskCount, "task")}.`, tasks),
          () => send("DELETE /phases/{id}", { id: phase.id }),
        ),
      ]}
    />
  </div>
);

type DialogProps = Editing & { initiativeId: string; plan: PlanData; onClose(): void };

function EditingDialog({ what, phase, ...shared }: DialogProps) {
  if (what === "task") return <TaskEditor {...shared} phaseId={phase?.id} />;
  if (what === "planner") return <PlannerDialog {...shared} scope={phase ? "phase" : "plan"} targetId={phase?.id} />;
  return <PhaseEditor {...shared} phase={phase} />;
}
