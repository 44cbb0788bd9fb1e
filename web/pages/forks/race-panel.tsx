import { Columns2, Flag } from "lucide-react";
import { useState } from "react";
import type { Task } from "../../../core/contracts/initiative.ts";
import { MAX_RACE_ENTRIES } from "../../../core/limits.ts";
import { plural } from "../../../core/text.ts";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { byName, FormDialog, type FormValues, SelectField } from "../../components/form.tsx";
import { Section } from "../../components/layout.tsx";
import { send, useAll } from "../../data/queries.ts";
import { useIsReadOnly } from "../../lib/read-only.ts";
import { AttemptColumn } from "./attempt-column.tsx";

const NO_ATTEMPT = "none";

export default function RacePanel({ task }: { task: Task }) {
  const [open, setOpen] = useState<"start" | "compare">();
  const attempts = useAll("GET /tasks/{id}/attempts", { id: task.id }, { enabled: !task.command }).data ?? [];
  const canRace = !useIsReadOnly() && !task.command && !task.attemptOf && task.status !== "completed";
  if (!canRace && attempts.length === 0) return null;
  const close = () => setOpen(undefined);
  return (
    <Section title="Attempts">
      <div className="flex flex-wrap gap-2">
        {attempts.length > 0 && (
          <Button icon={<Columns2 />} onClick={() => setOpen("compare")}>
            Compare {plural(attempts.length, "attempt")}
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
        <Dialog full title="Attempts, side by side" onClose={close}>
          <div className="grid gap-4 md:auto-cols-[minmax(18rem,1fr)] md:grid-flow-col">
            {attempts.map((attempt) => (
              <AttemptColumn key={attempt.id} attempt={attempt} />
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
    const chosen = values.list("profileIds").filter((value) => value !== NO_ATTEMPT);
    return send("POST /tasks/{id}/attempts", { id: task.id, body: { profileIds: chosen.map((id) => id || null) } });
  }
  return (
    <FormDialog title="Race profiles" submitLabel="Start attempts" onSubmit={start} onClose={onClose}>
      <p className="text-muted-foreground">
        Each attempt does the task in its own clone, and each costs money. You compare them, and exactly one merges.
        {hasBegun && " The work that has begun is an attempt too."}
      </p>
      {numbers.map((number) => (
        <SelectField
          key={number}
          name="profileIds"
          label={`New attempt ${number}`}
          defaultValue={number + Number(hasBegun) <= 2 ? "" : NO_ATTEMPT}
          options={[[NO_ATTEMPT, "None"], ["", "The task's own profile"], ...byName(profiles)]}
        />
      ))}
    </FormDialog>
  );
}
