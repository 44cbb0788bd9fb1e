import { useState } from "react";
import type { Task } from "../../../../core/contracts/initiative.ts";
import { isFinished } from "../../../../core/task-statuses.ts";
import { formatSpend, listOf } from "../../../../core/text.ts";
import { Tag } from "../../../components/badge.tsx";
import { Dialog } from "../../../components/dialog.tsx";
import { FactList, Notice, Section } from "../../../components/layout.tsx";
import { AgentLink } from "../../../components/links.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Markdown } from "../../../components/markdown.tsx";
import { LookBadge, LookDot, taskLooks } from "../../../components/status.tsx";
import { useApi } from "../../../data/queries.ts";
import { isPlanned } from "../../../lib/planned.ts";
import { formatDuration } from "../../../lib/time.ts";
import { Panels } from "../../../shell/panels.tsx";
import { Log } from "../../../transcript/terminal-text.tsx";
import { TaskProfile } from "../../profiles/choice.tsx";
import { TaskEditor } from "../plan/task-editor.tsx";
import { type PlanData, type TabProps, usePlan, useView } from "../view.ts";
import { ConfirmStep, TaskActions, type TaskStep } from "./task-actions.tsx";
import { TaskHistory } from "./task-history.tsx";

const MAX_LINKED = 20;

export default function TaskDialog({ id, initiative, onClose }: TabProps & { id: string; onClose(): void }) {
  const query = usePlan(initiative.id);
  const [step, setStep] = useState<TaskStep>();
  const back = () => setStep(undefined);
  const task = query.data?.tasks.find((candidate) => candidate.id === id);
  if (task && query.data && step === "edit")
    return <TaskEditor initiativeId={initiative.id} plan={query.data} task={task} onClose={back} />;
  if (task && step && step !== "edit")
    return <ConfirmStep task={task} step={step} onRemoved={onClose} onClose={back} />;
  return (
    <Dialog wide title={task?.name ?? "Task"} onClose={onClose}>
      <Loaded query={query} what="the task">
        {(plan) =>
          task ? (
            <div className="grid grid-cols-1 gap-5">
              <div className="flex flex-wrap items-center gap-2">
                <LookBadge look={plan.lookOf(task)} />
                <Tag variant="outline">{task.category}</Tag>
                <code className="truncate font-mono text-xs text-muted-foreground">{task.key}</code>
                <TaskActions task={task} isActive={initiative.status === "active"} onStep={setStep} />
              </div>
              <div className="grid gap-x-8 gap-y-5 border-t pt-5 md:grid-cols-[minmax(0,1fr)_13rem]">
                <Story task={task} />
                <Facts task={task} plan={plan} />
              </div>
            </div>
          ) : (
            <p className="text-muted-foreground">This task is not in the plan.</p>
          )
        }
      </Loaded>
    </Dialog>
  );
}

function Story({ task }: { task: Task }) {
  const { id, description, command, summary, error, warning, verify } = task;
  const reasons = useApi("GET /tasks/{id}/why", { id }).data?.waitingFor.filter(({ kind }) => kind !== "running") ?? [];
  return (
    <div className="grid min-w-0 grid-cols-1 content-start gap-5">
      {!isFinished(task) && reasons.length > 0 && (
        <Notice tone={task.status === "failed" ? "error" : "active"}>
          {reasons.map(({ message }) => message).join("\n")}
        </Notice>
      )}
      {warning && <Notice tone="warning">{warning}</Notice>}
      {description ? <Markdown text={description} /> : <p className="text-muted-foreground">No description.</p>}
      {command && (
        <Section title="Command">
          <Log label="The command" text={command} />
        </Section>
      )}
      {summary && (
        <Section title="Result">
          <Markdown text={summary} />
        </Section>
      )}
      {error && (
        <Section title="Error">
          <Log label="The error" text={error} />
        </Section>
      )}
      {verify?.log && (
        <Section title={verify.passed ? "Verify passed" : "Verify failed"}>
          <Log label="Verify log" text={verify.log} />
        </Section>
      )}
      <Panels at="taskDialog" props={{ task }} />
      <TaskHistory id={id} />
    </div>
  );
}

function Facts({ task, plan }: { task: Task; plan: PlanData }) {
  const { agentId, startedAt, completedAt, commitSha } = task;
  const facts = {
    Phase: plan.phases.find(({ id }) => id === task.phaseId)?.name,
    Priority: task.priority,
    Agent: agentId && <AgentLink id={agentId} className="link font-mono" />,
    Profile: !task.command && <TaskProfile id={task.id} />,
    Cost: task.spentUsd > 0 && formatSpend(task),
    Took: startedAt && completedAt && formatDuration(Date.parse(completedAt) - Date.parse(startedAt)),
    "Failed attempts": task.attempts,
    Commit: commitSha && <code className="font-mono">{commitSha.slice(0, 7)}</code>,
    Files: listOf(task.files),
  };
  return (
    <div className="grid min-w-0 grid-cols-1 content-start gap-5">
      <FactList facts={facts} />
      <LinkedTasks title="Waits for" tasks={task.dependsOn.flatMap((key) => plan.taskByKey.get(key) ?? [])} />
      <LinkedTasks
        title="Needed by"
        tasks={plan.tasks.filter(isPlanned).filter(({ dependsOn }) => dependsOn.includes(task.key))}
      />
    </div>
  );
}

function LinkedTasks({ title, tasks }: { title: string; tasks: Task[] }) {
  const [, show] = useView();
  if (tasks.length === 0) return null;
  return (
    <Section title={title}>
      {tasks.slice(0, MAX_LINKED).map(({ id, name, status }) => (
        <button
          key={id}
          type="button"
          onClick={() => show({ task: id })}
          className="flex items-center gap-2 text-xs hover:underline"
        >
          <LookDot look={taskLooks[status]} size="sm" />
          <span className="truncate">{name}</span>
        </button>
      ))}
      {tasks.length > MAX_LINKED && (
        <p className="text-xs text-muted-foreground">and {tasks.length - MAX_LINKED} more</p>
      )}
    </Section>
  );
}
