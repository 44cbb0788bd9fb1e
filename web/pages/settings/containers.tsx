import { Container } from "lucide-react";
import { toast } from "sonner";
import type { ContainerSize, Containers as Settings } from "../../../core/contracts/containers.ts";
import type { Project } from "../../../core/contracts/workspace.ts";
import { plural } from "../../../core/text.ts";
import { Tag } from "../../components/badge.tsx";
import { DialogButton } from "../../components/button.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { FieldRow, Form, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Meter } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAll, useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";
import { ProjectContainerDialog } from "./project-container-dialog.tsx";

const places: Record<Settings["runOn"], string> = {
  both: "Own runners first, then containers",
  containers: "Containers only",
  runners: "Own runners only",
};

const sizes: Record<ContainerSize, string> = {
  "standard-1": "½ vCPU, 4 GiB, 8 GB disk",
  "standard-2": "1 vCPU, 6 GiB, 12 GB disk",
  "standard-3": "2 vCPU, 8 GiB, 16 GB disk",
  "standard-4": "4 vCPU, 12 GiB, 20 GB disk",
};

async function save(values: FormValues) {
  const body = {
    runOn: values.text("runOn") as Settings["runOn"],
    size: values.text("size") as ContainerSize,
    maxRuns: values.number("maxRuns"),
  };
  await send("PATCH /containers", { body });
  toast.success("Container settings saved");
}

export default function Containers() {
  const containers = useApi("GET /containers");
  return (
    <>
      <SettingsSection title="Containers" description="Each run gets a fresh container, which stops when the run ends.">
        <Loaded query={containers} what="container settings" count={3}>
          {(settings) =>
            settings.ceiling === 0 ? (
              <EmptyState
                icon={<Container />}
                title="This server has no containers"
                description="Every run goes to one of your runners. A server deployed to Cloudflare can start containers too."
              />
            ) : (
              <ContainerForm settings={settings} />
            )
          }
        </Loaded>
      </SettingsSection>
      {!!containers.data?.ceiling && <Projects />}
    </>
  );
}

function ContainerForm({ settings: { runOn, size, maxRuns, ceiling, slots, busySlots } }: { settings: Settings }) {
  return (
    <>
      <SettingsRow title="In use" detail="Changes apply to runs that start afterwards">
        <span className="text-xs text-muted-foreground tabular-nums">{`${busySlots} of ${slots} slots busy`}</span>
        <Meter label="Busy slots" value={busySlots} max={Math.max(slots, 1)} tone="active" className="w-20" />
      </SettingsRow>
      <div className="p-4">
        <Form key={`${runOn} ${size} ${maxRuns}`} submitLabel="Save" onSubmit={save}>
          <SelectField name="runOn" label="Runs go to" defaultValue={runOn} options={Object.entries(places)} />
          <FieldRow>
            <SelectField name="size" label="Size" defaultValue={size} options={Object.entries(sizes)} />
            <TextField
              name="maxRuns"
              label="Most runs at once"
              hint={`The operator allows ${ceiling}.`}
              type="number"
              min={1}
              max={ceiling}
              placeholder={String(ceiling)}
              defaultValue={maxRuns ?? ""}
            />
          </FieldRow>
        </Form>
      </div>
    </>
  );
}

function Projects() {
  return (
    <SettingsSection title="Projects" description="Which hosts a project's containers may reach, and its saved setup.">
      <Loaded query={useAll("GET /projects")} what="projects" skeleton="project-card" count={2}>
        {(projects) =>
          projects.length === 0 ? (
            <p className="px-4 py-3 text-muted-foreground">No projects yet.</p>
          ) : (
            projects.map((project) => <ProjectRow key={project.id} project={project} />)
          )
        }
      </Loaded>
    </SettingsSection>
  );
}

function ProjectRow({ project }: { project: Project }) {
  const { data } = useApi("GET /projects/{id}/container", { id: project.id });
  const hosts = data?.usesDefaultHosts ? "Package registries" : plural(data?.allowedHosts.length ?? 0, "allowed host");
  return (
    <SettingsRow
      title={
        <>
          {project.name}
          {data?.setupProblem && <Tag variant="warning">Setup not saved</Tag>}
        </>
      }
      detail={
        data &&
        `${data.allowedHosts.includes("*") ? "Any public host" : hosts}${data.savedSetup ? " · setup saved" : ""}`
      }
    >
      <DialogButton
        aria-label={`Edit the containers of ${project.name}`}
        dialog={(onClose) => <ProjectContainerDialog project={project} onClose={onClose} />}
      >
        Edit
      </DialogButton>
    </SettingsRow>
  );
}
