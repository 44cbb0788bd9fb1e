import { useState } from "react";
import { toast } from "sonner";
import type { Suggestion } from "../../../core/contracts/app.ts";
import type { Project } from "../../../core/contracts/workspace.ts";
import { Dialog } from "../../components/dialog.tsx";
import { CheckboxField, FieldRow, Form, FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { api } from "../../data/api.ts";
import { send, useApi } from "../../data/queries.ts";
import { ProfileField } from "../profiles/choice.tsx";

type Repository = { name: string; url?: string; path?: string; credential: string | null };

const commandsOf = (values: FormValues) => ({
  setupCommand: values.optional("setupCommand"),
  verifyCommand: values.optional("verifyCommand"),
  previewCommand: values.optional("previewCommand"),
});

type Commands = Partial<Pick<Project, "setupCommand" | "verifyCommand" | "previewCommand">>;

const commandFields = [
  { name: "setupCommand", label: "Setup command", hint: "Runs once in each fresh clone." },
  {
    name: "verifyCommand",
    label: "Verify command",
    hint: "Work merges only when this passes. Without one it merges unchecked.",
  },
  {
    name: "previewCommand",
    label: "Preview command",
    hint: "Serves the app from the Review tab. It should listen on $PORT.",
  },
] as const;

const CommandFields = (commands: Commands) =>
  commandFields.map((field) => (
    <TextField key={field.name} {...field} className="font-mono" defaultValue={commands[field.name] ?? ""} />
  ));

/** First finds the repository, then shows the commands that its files suggest. */
export function AddProjectDialog({ onClose, onAdded = onClose }: { onClose(): void; onAdded?(): unknown }) {
  const isLocal = useApi("GET /features").data?.localProjects;
  const [found, setFound] = useState<{ repository: Repository; suggestion: Suggestion }>();

  async function find(values: FormValues) {
    const location = values.text("location").trim();
    const isUrl = /^https?:\/\//i.test(location);
    if (!isUrl && !location.startsWith("/"))
      throw new Error(`Give an https:// address${isLocal ? ", or a path that starts with /" : ""}.`);
    const name =
      location
        .split("/")
        .findLast(Boolean)
        ?.replace(/\.git$/, "") || "project";
    const repository = { name, [isUrl ? "url" : "path"]: location, credential: values.optional("credential") };
    setFound({ repository, suggestion: await api.call("POST /command-suggestions", { body: repository }) });
  }

  if (!found) {
    return (
      <Dialog title="Add a project" onClose={onClose} holdsInput>
        <Form submitLabel="Continue" onSubmit={find} onCancel={onClose}>
          <TextField
            name="location"
            label="Repository"
            required
            placeholder={isLocal ? "/path/to/repository or https://…" : "https://github.com/owner/repository"}
            hint="Agents work in clones of their own."
          />
          <TextField
            name="credential"
            label="Access token"
            type="password"
            hint="Only for a private repository on a git host. Agents never see it."
          />
        </Form>
      </Dialog>
    );
  }
  const { repository, suggestion } = found;
  async function add(values: FormValues) {
    await send("POST /projects", { body: { ...repository, name: values.text("name"), ...commandsOf(values) } });
    toast.success("Project added");
    await onAdded();
  }
  return (
    <Dialog key="commands" title="Add a project" onClose={onClose} holdsInput>
      <Form submitLabel="Add project" onSubmit={add} onCancel={onClose}>
        <p className="text-muted-foreground">
          {suggestion.basedOn
            ? `These commands are suggested by its ${suggestion.basedOn}.`
            : "Nothing in this repository suggests its commands."}
        </p>
        <TextField name="name" label="Name" required defaultValue={repository.name} />
        <CommandFields {...suggestion} />
      </Form>
    </Dialog>
  );
}

export function EditProjectDialog({ project, onClose }: { project: Project; onClose(): void }) {
  const save = (values: FormValues) =>
    send("PATCH /projects/{id}", {
      id: project.id,
      body: {
        name: values.text("name"),
        defaultBranch: values.text("defaultBranch"),
        ...commandsOf(values),
        profileId: values.optional("profileId"),
        verifyTimeoutSeconds: values.number("verifyTimeoutSeconds") ?? undefined,
        taskTimeoutSeconds: values.number("taskTimeoutSeconds") ?? undefined,
        commitAuthor: values.optional("commitAuthor"),
        signOff: values.checked("signOff"),
        credential: values.optional("credential") ?? undefined,
      },
    });
  return (
    <FormDialog title={`Edit ${project.name}`} submitLabel="Save" onSubmit={save} onClose={onClose}>
      <FieldRow>
        <TextField name="name" label="Name" required defaultValue={project.name} />
        <TextField name="defaultBranch" label="Base branch" required defaultValue={project.defaultBranch} />
      </FieldRow>
      <CommandFields {...project} />
      <ProfileField profileId={project.profileId} inherits="workspace" />
      <FieldRow>
        <TextField
          name="verifyTimeoutSeconds"
          label="Seconds for a command"
          type="number"
          min={1}
          defaultValue={project.verifyTimeoutSeconds}
        />
        <TextField
          name="taskTimeoutSeconds"
          label="Seconds for a task's run"
          type="number"
          min={1}
          defaultValue={project.taskTimeoutSeconds}
        />
      </FieldRow>
      <TextField
        name="commitAuthor"
        label="Commit author"
        placeholder="Name <address>"
        hint="Without one, commits bear the agent's name and coxswain@localhost."
        defaultValue={project.commitAuthor ?? ""}
      />
      <CheckboxField
        name="signOff"
        label="Sign off each commit as this author (DCO)"
        defaultChecked={project.signOff}
      />
      {project.url && (
        <TextField
          name="credential"
          label="Access token"
          type="password"
          hint={project.hasCredential && "Leave it empty to keep the stored one."}
        />
      )}
    </FormDialog>
  );
}
