import { FolderGit2 } from "lucide-react";
import type { Project } from "../../../core/contracts/workspace.ts";
import { Tag } from "../../components/badge.tsx";
import { DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useAll } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";
import { AddProjectDialog, EditProjectDialog } from "./project-dialog.tsx";
import { SecretsDialog } from "./secrets-dialog.tsx";

export default function Projects() {
  const projects = useAll("GET /projects");
  return (
    <SettingsSection
      title="Projects"
      description="The git repositories that agents work on, with the commands that set them up and verify their work."
      add={{ label: "Add project", dialog: (onClose) => <AddProjectDialog onClose={onClose} /> }}
    >
      <Loaded
        query={projects}
        what="projects"
        skeleton="project-card"
        count={3}
        empty={{
          icon: <FolderGit2 />,
          title: "No projects yet",
          description: "Add a repository to start an initiative on it.",
        }}
      >
        {(items) => items.map((project) => <ProjectRow key={project.id} project={project} />)}
      </Loaded>
    </SettingsSection>
  );
}

function ProjectRow({ project }: { project: Project }) {
  return (
    <SettingsRow
      title={
        <>
          {project.name}
          <Tag variant="outline">{project.defaultBranch}</Tag>
          {!project.verified && <Tag variant="warning">No verify command</Tag>}
        </>
      }
      detail={
        <>
          {project.url ?? project.path}
          {project.verifyCommand && <code className="block font-mono text-2xs">$ {project.verifyCommand}</code>}
        </>
      }
    >
      <DialogButton dialog={(onClose) => <SecretsDialog project={project} onClose={onClose} />}>Secrets</DialogButton>
      <Menu
        label={`More for ${project.name}`}
        items={[
          { label: "Edit", dialog: (onClose) => <EditProjectDialog project={project} onClose={onClose} /> },
          confirmation(
            "Remove",
            project.name,
            "Its settings and secrets are deleted. The repository is not touched.",
            () => send("DELETE /projects/{id}", { id: project.id }),
          ),
        ]}
      />
    </SettingsRow>
  );
}
