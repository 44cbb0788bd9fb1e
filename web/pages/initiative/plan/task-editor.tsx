import { useState } from "react";
import type { Task } from "../../../../core/contracts/initiative.ts";
import {
  byName,
  CheckboxField,
  changedFields,
  FieldRow,
  FormDialog,
  type FormValues,
  SelectField,
  TextAreaField,
  TextField,
} from "../../../components/form.tsx";
import { send } from "../../../data/queries.ts";
import { isPlanned } from "../../../lib/planned.ts";
import { ProfileField } from "../../profiles/choice.tsx";
import type { PlanData } from "../view.ts";
import { DependencyField } from "./dependency-field.tsx";

const priorities = Object.entries({ high: "High", medium: "Medium", low: "Low" });
const categories = Object.entries({ execute: "Execute", verify: "Verify", research: "Research" });

const fieldsOf = (values: FormValues) => ({
  name: values.text("name"),
  description: values.text("description"),
  phaseId: values.optional("phaseId") ?? undefined,
  priority: values.text("priority") as Task["priority"],
  category: values.text("category") as Task["category"],
  dependsOn: values.list("dependsOn"),
  files: values.lines("files"),
  command: values.optional("command"),
  profileId: values.optional("profileId"),
  approval: values.checked("approval"),
});

type Props = { initiativeId: string; plan: PlanData; task?: Task; phaseId?: string; onClose(): void };

export function TaskEditor({ initiativeId, plan, phaseId, onClose, ...props }: Props) {
  const [task] = useState(props.task);
  function save(values: FormValues) {
    const fields = fieldsOf(values);
    if (task) return send("PATCH /tasks/{id}", { id: task.id, body: changedFields(task, fields) });
    return send("POST /initiatives/{id}/tasks", {
      id: initiativeId,
      body: { ...fields, command: fields.command ?? undefined },
    });
  }
  return (
    <FormDialog
      wide
      title={task ? "Edit task" : "New task"}
      submitLabel={task ? "Save" : "Add task"}
      onSubmit={save}
      onClose={onClose}
    >
      <TextField name="name" label="Name" required defaultValue={task?.name} />
      <TextAreaField
        name="description"
        label="Description"
        rows={5}
        placeholder="What to build, and how to know that it is done"
        defaultValue={task?.description}
      />
      <FieldRow>
        {plan.phases.length > 0 && (
          <SelectField
            name="phaseId"
            label="Phase"
            defaultValue={task?.phaseId ?? phaseId ?? plan.phases.at(-1)?.id}
            options={byName(plan.phases)}
          />
        )}
        <SelectField name="priority" label="Priority" defaultValue={task?.priority ?? "medium"} options={priorities} />
        <SelectField name="category" label="Category" defaultValue={task?.category} options={categories} />
      </FieldRow>
      <DependencyField
        options={plan.tasks.filter(isPlanned).filter(({ id }) => id !== task?.id)}
        initial={task?.dependsOn ?? []}
      />
      <FieldRow>
        <TextAreaField
          name="files"
          label="Files"
          rows={2}
          className="font-mono"
          hint="One a line. Tasks that overlap take turns."
          defaultValue={task?.files.join("\n")}
        />
        <TextAreaField
          name="command"
          label="Command"
          rows={2}
          className="font-mono"
          hint="Runs in place of an agent."
          defaultValue={task?.command ?? ""}
        />
      </FieldRow>
      <ProfileField profileId={task?.profileId ?? null} inherits="initiative" />
      <CheckboxField
        name="approval"
        label="A person approves the result before it merges"
        defaultChecked={task?.approval}
      />
    </FormDialog>
  );
}
