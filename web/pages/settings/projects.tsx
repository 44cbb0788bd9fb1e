import { FolderGit2, Plus } from "lucide-react";
import { useState } from "react";
import type { Project } from "../../../core/contracts/workspace.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { FormDialog } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useAll } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";
import { AddProjectDialog, EditProjectDialog } from "./project-dialog.tsx";
import { SecretsDialog } from "./secrets-dialog.tsx";

export default function Projects() {
  const projects = useAll("GET /projects");
  const [adding, setAdding] = useState(false);
  return (
    <SettingsSection
      title="Projects"
      description="The git repositories that agents work on, with the commands that set them up and verify their work."
      action={
        <Button variant="primary" icon={<Plus />} onClick={() => setAdding(true)}>
          Add project
        </Button>
      }
    >
      <Loaded query={projects} what="projects" skeleton="project-card" count={3}>
        {(items) =>
          items.length === 0 ? (
            <EmptyState
              icon={<FolderGit2 />}
              title="No projects yet"
              description="Add a repository to start an initiative on it."
            />
          ) : (
            items.map((project) => <ProjectRow key={project.id} project={project} />)
          )
        }
      </Loaded>
      {adding && <AddProjectDialog onClose={() => setAdding(false)} />}
    </SettingsSection>
  );
}

function ProjectRow({ project }: { project: Project }) {
  const [dialog, setDialog] = useState<"edit" | "secrets" | "remove">();
  const close = () => setDialog(undefined);
  return (
    <SettingsRow
      title={
        <>
          {project.name}
          <Badge variant="outline" size="xs">
            {project.defaultBranch}
          </Badge>
          {!project.verified && (
            <Badge variant="warning" size="xs">
              No verify command
            </Badge>
          )}
        </>
      }
      detail={
        <>
          {project.url ?? project.path}
          {project.verifyCommand && <code className="block font-mono text-2xs">$ {project.verifyCommand}</code>}
        </>
      }
    >
      <Button onClick={() => setDialog("secrets")}>Secrets</Button>
      <Menu
        label={`More for ${project.name}`}
        items={[
          { label: "Edit", onSelect: () => setDialog("edit") },
          { label: "Remove", danger: true, onSelect: () => setDialog("remove") },
        ]}
      />
      {dialog === "edit" && <EditProjectDialog project={project} onClose={close} />}
      {dialog === "secrets" && <SecretsDialog project={project} onClose={close} />}
      {dialog === "remove" && (
        <FormDialog
          title={`Remove ${project.name}?`}
          submitLabel="Remove"
          danger
          onClose={close}
          onSubmit={() => send("DELETE /projects/{id}", { id: project.id })}
        >
          Its settings and secrets are deleted. The repository is not touched.
        </FormDialog>
      )}
    </SettingsRow>
  );
}
