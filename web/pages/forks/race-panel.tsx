import { Columns2, Flag } from "lucide-react";
import { useState } from "react";
import type { Task } from "../../../core/contracts/initiative.ts";
import { MAX_RACE_ENTRIES } from "../../../core/limits.ts";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { byName, FormDialog, type FormValues, SelectField } from "../../components/form.tsx";
import { Section } from "../../components/layout.tsx";
import { send, useAll } from "../../data/queries.ts";
import { useIsReadOnly } from "../../lib/read-only.ts";
import { EntryColumn } from "./entry-column.tsx";

const NO_ENTRY = "none";

export default function RacePanel({ task }: { task: Task }) {
  const [open, setOpen] = useState<"start" | "compare">();
  const entries = useAll("GET /tasks/{id}/attempts", { id: task.id }, { enabled: !task.command }).data ?? [];
  const canRace = !useIsReadOnly() && !task.command && !task.attemptOf && task.status !== "completed";
  if (!canRace && entries.length === 0) return null;
  const close = () => setOpen(undefined);
  return (
    <Section title="Race">
      <div className="flex flex-wrap gap-2">
        {entries.length > 0 && (
          <Button icon={<Columns2 />} onClick={() => setOpen("compare")}>
            Compare {entries.length} {entries.length === 1 ? "entry" : "entries"}
          </Button>
        )}
        {canRace && (
          <Button icon={<Flag />} onClick={() => setOpen("start")}>
            Race profiles
          </Button>
        )}
      </div>
      {open === "start" && <RaceDialog task={task} onClose={close} />}
      {open === "compare" && (
        <Dialog full title="Entries, side by side" onClose={close}>
          <div className="grid gap-4 md:auto-cols-[minmax(18rem,1fr)] md:grid-flow-col">
            {entries.map((entry) => (
              <EntryColumn key={entry.id} entry={entry} />
            ))}
          </div>
        </Dialog>
      )}
    </Section>
  );
}

function RaceDialog({ task, onClose }: { task: Task; onClose(): void }) {
  const profiles = useAll("GET /profiles").data ?? [];
  const hasBegun = task.racing || task.agentId !== null;
  const numbers = Array.from({ length: MAX_RACE_ENTRIES - Number(hasBegun) }, (_, index) => index + 1);
  function start(values: FormValues) {
    const chosen = values.list("profileIds").filter((value) => value !== NO_ENTRY);
    return send("POST /tasks/{id}/attempts", { id: task.id, body: { profileIds: chosen.map((id) => id || null) } });
  }
  return (
    <FormDialog title="Race profiles" submitLabel="Start the race" onSubmit={start} onClose={onClose}>
      <p className="text-muted-foreground">
        Each entry does the task in its own clone, and each costs money. You compare them, and exactly one merges.
        {hasBegun && " The work that has begun is an entry too."}
      </p>
      {numbers.map((number) => (
        <SelectField
          key={number}
          name="profileIds"
          label={`New entry ${number}`}
          defaultValue={number + Number(hasBegun) <= 2 ? "" : NO_ENTRY}
          options={[[NO_ENTRY, "None"], ["", "The task's own profile"], ...byName(profiles)]}
        />
      ))}
    </FormDialog>
  );
}
