import { useMutation } from "@tanstack/react-query";
import { useEffect, useState } from "react";
import type { Phase } from "../../../../core/contracts/initiative.ts";
import { changedFields, FormDialog, type FormValues, TextField } from "../../../components/form.tsx";
import { SaveIndicator } from "../../../components/save-indicator.tsx";
import { queryClient } from "../../../data/cache.ts";
import { keys } from "../../../data/keys.ts";
import { send } from "../../../data/queries.ts";
import { useDebounced } from "../../../lib/hooks.ts";
import { readStored, writeStored } from "../../../lib/storage.ts";
import type { PlanData } from "../view.ts";
import { DependencyField } from "./dependency-field.tsx";

const AUTOSAVE_MS = 700;
const saveStatuses = { idle: "idle", pending: "saving", success: "saved", error: "error" } as const;

type PhaseEditorProps = { initiativeId: string; plan: PlanData; phase?: Phase; onClose(): void };

export function PhaseEditor({ initiativeId, plan, phase, onClose }: PhaseEditorProps) {
  function save(values: FormValues) {
    const body = { name: values.text("name"), dependsOn: values.list("dependsOn") };
    return phase
      ? send("PATCH /phases/{id}", { id: phase.id, body: changedFields(phase, body) })
      : send("POST /initiatives/{id}/phases", { id: initiativeId, body });
  }
  return (
    <FormDialog
      title={phase ? "Edit phase" : "New phase"}
      submitLabel={phase ? "Save" : "Add phase"}
      onSubmit={save}
      onClose={onClose}
    >
      <TextField name="name" label="Name" required defaultValue={phase?.name} />
      <DependencyField options={plan.phases.filter(({ id }) => id !== phase?.id)} initial={phase?.dependsOn ?? []} />
    </FormDialog>
  );
}

/** Saves as it is typed. What is not saved yet outlives scrolling away and reloading. */
export function PhaseDescription({ phase, readOnly }: { phase: Phase; readOnly: boolean }) {
  const storageKey = `cw-unsent:${phase.id}`;
  const [draft, setDraft] = useState(() => readStored<string>(sessionStorage, storageKey));
  function edit(text: string | undefined) {
    setDraft(text);
    writeStored(sessionStorage, storageKey, text);
  }
  const { mutate, status } = useMutation({
    scope: { id: phase.id },
    mutationFn: (description: string) => send("PATCH /phases/{id}", { id: phase.id, body: { description } }),
    onSuccess(saved) {
      const key = keys.all("GET /initiatives/{id}/phases", { id: phase.initiativeId });
      queryClient.setQueryData<Phase[]>(key, (phases) =>
        phases?.map((other) => (other.id === saved.id ? saved : other)),
      );
    },
  });
  const save = () => draft !== undefined && mutate(draft);
  const settled = useDebounced(draft, AUTOSAVE_MS);
  useEffect(() => void (settled !== undefined && mutate(settled)), [settled, mutate]);
  useEffect(() => {
    if (draft === phase.description && status !== "pending") edit(undefined);
  });
  return (
    <div className="relative flex items-start gap-3 pr-4 pl-10">
      {phase.taskCount > 0 && <span className="absolute inset-y-0 left-[22px] border-l border-border-strong" />}
      <textarea
        aria-label={`Description of ${phase.name}`}
        placeholder={readOnly ? "No description" : "Describe this phase…"}
        rows={1}
        readOnly={readOnly}
        value={draft ?? phase.description}
        onChange={(event) => edit(event.target.value)}
        onBlur={save}
        className="field-sizing-content max-h-60 min-w-0 flex-1 resize-none pt-2.5 pb-1.5 text-muted-foreground outline-none focus:text-foreground"
      />
      <span className="flex pt-2.5">
        <SaveIndicator status={saveStatuses[status]} onRetry={save} />
      </span>
    </div>
  );
}
