import type { Task } from "../../../../core/contracts/initiative.ts";
import { isFinished, isUnderWay } from "../../../../core/task-statuses.ts";
import { Button, buttonClass } from "../../../components/button.tsx";
import { confirmation } from "../../../components/confirm.tsx";
import { FormDialog, TextField } from "../../../components/form.tsx";
import { InitiativeLink } from "../../../components/links.tsx";
import { Menu } from "../../../components/menu.tsx";
import { send, useAction } from "../../../data/queries.ts";
import { removalConsequence } from "../removal-consequence.tsx";

export type TaskStep = "edit" | "block" | "complete" | "remove";

const mainActions = {
  pending: ["POST /tasks/{id}/queue", "Queue"],
  pending_approval: ["POST /tasks/{id}/approve", "Approve"],
  blocked: ["POST /tasks/{id}/unblock", "Unblock"],
  failed: ["POST /tasks/{id}/retry", "Retry"],
  cancelled: ["POST /tasks/{id}/retry", "Retry"],
} as const;

type TaskActionsProps = { task: Task; isActive: boolean; onStep(step: TaskStep): void };

export function TaskActions({ task, isActive, onStep }: TaskActionsProps) {
  const { id, status } = task;
  const [route, label] = status in mainActions ? mainActions[status as keyof typeof mainActions] : [];
  const main = useAction(route ?? "POST /tasks/{id}/queue");
  const cancel = useAction("POST /tasks/{id}/cancel");
  const spawn = useAction("POST /agents");
  const isOpen = !isFinished(task);
  const mayStartAgent = !task.command && isOpen && !isUnderWay(task);
  return (
    <div className="ml-auto flex flex-wrap gap-2">
      {task.filesChanged.length > 0 && (
        <InitiativeLink id={task.initiativeId} tab="review" search={{ of: id }} className={buttonClass()}>
          View changes
        </InitiativeLink>
      )}
      {isActive && (
        <>
          <Button writes onClick={() => onStep("edit")}>
            Edit
          </Button>
          {label && (
            <Button writes variant="primary" {...main.button({ id })}>
              {label}
            </Button>
          )}
          <Menu
            writes
            label="More for this task"
            items={[
              mayStartAgent && {
                label: "Start a new agent now",
                onSelect: () => spawn.mutate({ body: { taskId: id } }),
              },
              isOpen && status !== "blocked" && { label: "Block", onSelect: () => onStep("block") },
              status !== "completed" && { label: "Mark as done", onSelect: () => onStep("complete") },
              isOpen && { label: "Cancel the task", onSelect: () => cancel.mutate({ id }) },
              { label: "Remove", danger: true, onSelect: () => onStep("remove") },
            ]}
          />
        </>
      )}
    </div>
  );
}

type ConfirmProps = { task: Task; step: Exclude<TaskStep, "edit">; onRemoved(): void; onClose(): void };

export function ConfirmStep({ task, step, onRemoved, onClose }: ConfirmProps) {
  const { id, name } = task;
  if (step === "block") {
    return (
      <FormDialog
        title={`Block ${name}`}
        submitLabel="Block"
        onClose={onClose}
        onSubmit={(values) => send("POST /tasks/{id}/block", { id, body: { reason: values.text("reason") } })}
      >
        <TextField name="reason" label="Reason" required hint="Its run stops, and its work is kept." />
      </FormDialog>
    );
  }
  if (step === "complete") {
    return (
      <FormDialog
        title={`Mark ${name} as done?`}
        submitLabel="Mark as done"
        onClose={onClose}
        onSubmit={() => send("POST /tasks/{id}/complete", { id })}
      >
        None of its work is merged, and the tasks that wait for it go ahead.
      </FormDialog>
    );
  }
  const remove = () => send("DELETE /tasks/{id}", { id }).then(onRemoved);
  const consequence = removalConsequence("The tasks that depend on it stop waiting for it.", [task]);
  return confirmation("Remove", name, consequence, remove).dialog(onClose);
}
