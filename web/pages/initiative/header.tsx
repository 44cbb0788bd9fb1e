import { Link, useNavigate } from "@tanstack/react-router";
import { ChevronRight, GitBranch, Pause, Play } from "lucide-react";
import { useState } from "react";
import { Button, buttonClass } from "../../components/button.tsx";
import { CopyButton } from "../../components/copy-button.tsx";
import { changedFields, FieldRow, FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { Notice } from "../../components/layout.tsx";
import { Menu } from "../../components/menu.tsx";
import { initiativeLook, LookBadge } from "../../components/status.tsx";
import { send, useAction } from "../../data/queries.ts";
import { useTitle } from "../../lib/hooks.ts";
import { formatClock } from "../../lib/time.ts";
import { Panels } from "../../shell/panels.tsx";
import { useArchiving } from "../initiatives/archiving.tsx";
import { InitiativeFields, settingsOf } from "../initiatives/initiative-fields.tsx";
import { route, type TabProps } from "./view.ts";

export function InitiativeHeader({ initiative }: TabProps) {
  const { id, name, branch, status, headSha } = initiative;
  const navigate = useNavigate();
  const archiving = useArchiving(initiative, () => navigate({ to: "/initiatives" }));
  const sync = useAction("POST /initiatives/{id}/sync", "The base branch is in the merge queue");
  useTitle(name);
  return (
    <header className="flex h-12 shrink-0 items-center gap-2 pr-3 pl-4">
      <Link
        to="/initiatives"
        activeOptions={{ exact: true }}
        className="text-base text-muted-foreground hover:text-foreground max-lg:hidden"
      >
        Initiatives
      </Link>
      <ChevronRight className="size-3.5 text-muted-foreground max-lg:hidden" />
      <h1 className="truncate text-base font-semibold">{name}</h1>
      <span className="mr-auto flex">
        <LookBadge look={initiativeLook(initiative)} />
      </span>
      <span className="flex min-w-0 shrink-[4] items-center gap-1.5 font-mono text-xs text-muted-foreground max-lg:hidden">
        <GitBranch className="size-3.5" />
        <span className="truncate">{branch}</span>
        <CopyButton label="Copy the branch's name" text={branch} />
      </span>
      <Panels at="initiativeHeader" props={{ initiative }} />
      <StartOrPause initiative={initiative} />
      <Menu
        writes
        label="More for this initiative"
        items={[
          {
            label: "Edit goal and budget",
            dialog: (onClose) => <SettingsDialog initiative={initiative} onClose={onClose} />,
          },
          status === "active" &&
            headSha !== null && { label: "Merge the base branch in", onSelect: () => sync.mutate({ id }) },
          ...archiving,
        ]}
      />
    </header>
  );
}

function StartOrPause({ initiative: { id, status, mode, started, paused, taskCount } }: TabProps) {
  const navigate = route.useNavigate();
  const start = useAction("POST /initiatives/{id}/start");
  const pause = useAction("POST /initiatives/{id}/pause");
  if (status !== "active" || mode === "review" || taskCount === 0) return null;
  if (started && !paused)
    return (
      <Button writes icon={<Pause />} {...pause.button({ id })}>
        Pause
      </Button>
    );
  const watch = () => void (started || navigate({ params: { id, tab: "execution" } }));
  return (
    <Button writes variant="primary" icon={<Play />} {...start.button({ id }, watch)}>
      {started ? "Resume" : "Start"}
    </Button>
  );
}

function SettingsDialog({ initiative, onClose }: TabProps & { onClose(): void }) {
  const [before] = useState(initiative);
  const save = (values: FormValues) =>
    send("PATCH /initiatives/{id}", {
      id: before.id,
      body: changedFields(before, { ...settingsOf(values), model: values.optional("model") }),
    });
  return (
    <FormDialog title="Edit initiative" submitLabel="Save" onSubmit={save} onClose={onClose}>
      <FieldRow>
        <TextField name="name" label="Name" required defaultValue={before.name} />
        <TextField name="model" label="Model" placeholder="The default" defaultValue={before.model ?? ""} />
      </FieldRow>
      <InitiativeFields {...before} />
    </FormDialog>
  );
}

export function Holds({ initiative: { id, modelHold, projectHold } }: TabProps) {
  const inbox = (
    <Link to="/inbox/{-$id}" params={{ id: undefined }} search={{ initiative: id }} className={buttonClass()}>
      Open in Inbox
    </Link>
  );
  return (
    <>
      {modelHold?.until && (
        <Notice bar tone="warning">{`${modelHold.message} Work resumes at ${formatClock(modelHold.until)}.`}</Notice>
      )}
      {modelHold && !modelHold.until && (
        <Notice bar tone="error" action={inbox}>
          {modelHold.message}
        </Notice>
      )}
      {projectHold && (
        <Notice bar tone="error" action={inbox}>
          {projectHold.message.split("\n", 1)}
        </Notice>
      )}
    </>
  );
}
