import { Check, CircleCheck, CircleDashed, CircleX } from "lucide-react";
import { useState } from "react";
import { toast } from "sonner";
import type { Task } from "../../../../core/contracts/initiative.ts";
import { OPEN_TO_CHANGES } from "../../../../core/task-statuses.ts";
import { plural } from "../../../../core/text.ts";
import { Button } from "../../../components/button.tsx";
import { Dialog } from "../../../components/dialog.tsx";
import { CheckboxField, FormDialog, type FormValues, TextAreaField } from "../../../components/form.tsx";
import { send, useAction, useApi } from "../../../data/queries.ts";
import { Log } from "../../../transcript/terminal-text.tsx";
import { useLastIntegration } from "../execution/summary.tsx";
import { type TabProps, useView } from "../view.ts";

/** Without a task, it is the whole branch that is under review. */
type Props = TabProps & { task?: Task };

export function VerifyButton({ initiative, task }: Props) {
  const [, show] = useView();
  const [open, setOpen] = useState(false);
  const run = useLastIntegration(initiative.id);
  const passed = task ? task.verify?.passed : initiative.verified || undefined;
  const icon =
    passed === undefined ? (
      <CircleDashed />
    ) : passed ? (
      <CircleCheck className="text-status-success-fg" />
    ) : (
      <CircleX className="text-status-error-fg" />
    );
  const label = passed === undefined ? "Not verified" : passed ? "Verify passed" : "Verify failed";
  return (
    <>
      <Button
        variant="ghost"
        icon={icon}
        disabled={task ? !task.verify : !run}
        onClick={() => (task ? setOpen(true) : show({ run: run?.id }))}
      >
        {label}
      </Button>
      {open && (
        <Dialog wide title={label} onClose={() => setOpen(false)}>
          <Log label="Verify log" text={task?.verify?.log || "It printed nothing."} />
        </Dialog>
      )}
    </>
  );
}

export function Verdict({ initiative, task, shownSha, unsent }: Props & { shownSha?: string; unsent: number }) {
  const [dialog, setDialog] = useState<"changes" | "approve">();
  const close = () => setDialog(undefined);
  const approveTask = useAction("POST /tasks/{id}/approve", "Approved, and in the merge queue");
  if (initiative.status !== "active") return null;
  async function requestChanges(values: FormValues) {
    const request = { id: (task ?? initiative).id, body: { comment: values.optional("comment") ?? undefined } };
    const { name } = await send(
      task ? "POST /tasks/{id}/request-changes" : "POST /initiatives/{id}/request-changes",
      request,
    );
    toast.success(`Sent to the task "${name}"`);
  }
  return (
    <>
      {(!task || OPEN_TO_CHANGES.includes(task.status)) && (
        <Button writes onClick={() => setDialog("changes")}>
          Request changes{unsent > 0 && ` (${unsent})`}
        </Button>
      )}
      {task?.status === "pending_approval" && (
        <Button writes variant="primary" icon={<Check />} {...approveTask.button({ id: task.id })}>
          Approve
        </Button>
      )}
      {!task && initiative.mode === "review" && (
        <Button
          writes
          variant="primary"
          icon={<Check />}
          busy={initiative.branchJob !== null}
          onClick={() => setDialog("approve")}
        >
          Approve
        </Button>
      )}
      {dialog === "approve" && <ApproveDialog initiative={initiative} shownSha={shownSha} onClose={close} />}
      {dialog === "changes" && (
        <FormDialog title="Request changes" submitLabel="Send" onSubmit={requestChanges} onClose={close}>
          <TextAreaField
            name="comment"
            label="What should change?"
            required={unsent === 0}
            hint={unsent > 0 && `An agent gets this together with ${plural(unsent, "line comment")}.`}
          />
        </FormDialog>
      )}
    </>
  );
}

function ApproveDialog({ initiative, shownSha, onClose }: TabProps & { shownSha?: string; onClose(): void }) {
  const { id, name, branch, projectId } = initiative;
  // The diff behind the dialog may refresh, but the approval is for the one that the person was looking at.
  const [headSha] = useState(shownSha);
  const base = useApi("GET /projects/{id}", { id: projectId }).data?.defaultBranch ?? "the base branch";
  const [land, setLand] = useState(true);
  return (
    <FormDialog
      title={`Approve ${name}`}
      submitLabel={land ? "Approve and land" : "Approve"}
      onClose={onClose}
      onSubmit={() => send("POST /initiatives/{id}/approve", { id, body: { land, headSha } })}
    >
      <p>
        This completes the initiative. Its work is on <code className="code">{branch}</code>
        {headSha && (
          <>
            , at <code className="code">{headSha.slice(0, 8)}</code>
          </>
        )}
        .
      </p>
      <CheckboxField
        name="land"
        label={`Merge it into ${base}, once it verifies there`}
        checked={land}
        onChange={(event) => setLand(event.target.checked)}
      />
    </FormDialog>
  );
}
