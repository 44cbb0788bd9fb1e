import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { useEffect } from "react";
import type { Project } from "../../../core/contracts/workspace.ts";
import type { ReadPlan } from "../../../core/plan/schema.ts";
import { plural } from "../../../core/text.ts";
import { Dialog } from "../../components/dialog.tsx";
import { ErrorState } from "../../components/error-state.tsx";
import { byName, FieldRow, Form, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Notice } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { SkeletonCard } from "../../components/skeleton.tsx";
import { api } from "../../data/api.ts";
import { send, toastFailure, useAll } from "../../data/queries.ts";
import type { Upload } from "../../lib/uploads.ts";
import { closeOverlay } from "../../shell/overlays.ts";
import { AddProjectDialog } from "../settings/project-dialog.tsx";
import { InitiativeFields, settingsOf } from "./initiative-fields.tsx";

/** With `files`, their plan is read first, so that nothing is created for files that hold none. */
export default function NewInitiative({ files }: { files?: Upload[] }) {
  const projects = useAll("GET /projects");
  const {
    mutate: check,
    data: read,
    error,
  } = useMutation({ mutationFn: (given: Upload[]) => api.call("POST /plans/check", { body: { files: given } }) });
  useEffect(() => files && check(files), [files, check]);
  if (projects.data?.length === 0)
    return <AddProjectDialog onClose={closeOverlay} onAdded={() => projects.refetch()} />;
  return (
    <Dialog title={files ? "Import a plan" : "New initiative"} onClose={closeOverlay} holdsInput>
      {error && <ErrorState message="That is not a plan that can be imported" error={error} />}
      {files && !read && !error && <SkeletonCard layout="line" />}
      {(!files || read) && (
        <Loaded query={projects} what="projects">
          {(items) => <InitiativeForm projects={items} files={files} read={read} />}
        </Loaded>
      )}
    </Dialog>
  );
}

function InitiativeForm({ projects, files, read }: { projects: Project[]; files?: Upload[]; read?: ReadPlan }) {
  const navigate = useNavigate();
  async function create(values: FormValues) {
    const { id } = await send("POST /initiatives", {
      body: { ...settingsOf(values), projectId: values.text("projectId") },
    });
    // The initiative already exists, so a failed import must not keep the form open and lead to a duplicate.
    if (files) await send("POST /initiatives/{id}/imports", { id, body: { files } }).catch(toastFailure);
    await navigate({ to: "/initiatives/$id/{-$tab}", params: { id, tab: "plan" } });
    closeOverlay();
  }
  return (
    <Form submitLabel="Create initiative" onSubmit={create} onCancel={closeOverlay}>
      {read && (
        <Notice tone="active">
          {`Found ${plural(read.plan.phases.flatMap((phase) => phase.tasks).length, "task")} in ${plural(read.plan.phases.length, "phase")} (${read.format} format). You review them next.`}
        </Notice>
      )}
      <FieldRow>
        <TextField name="name" label="Name" required autoFocus defaultValue={read?.plan.name} />
        <SelectField name="projectId" label="Project" options={byName(projects)} />
      </FieldRow>
      <InitiativeFields goal={read?.plan.goal ?? ""} budgetUsd={25} maxParallel={4} requireApproval={false} />
    </Form>
  );
}
