import { ExternalLink, RotateCw, Square } from "lucide-react";
import type { Initiative, Task } from "../../../core/contracts/initiative.ts";
import {
  LIVE_PREVIEW,
  PREVIEW_IDLE_MINUTES,
  type Preview,
  type PreviewStatus,
} from "../../../core/contracts/previews.ts";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { Form, type FormValues, TextField } from "../../components/form.tsx";
import { Notice } from "../../components/layout.tsx";
import { type Look, LookBadge } from "../../components/status.tsx";
import { send, toastFailure, useAction, useApi } from "../../data/queries.ts";
import { Transcript } from "../../transcript/transcript.tsx";

export const previewLooks: Record<PreviewStatus, Look> = {
  building: { tone: "active", label: "Building", pulse: true },
  running: { tone: "success", label: "Running" },
  failed: { tone: "error", label: "Failed" },
  stopped: { tone: "neutral", label: "Stopped" },
};

type Props = { initiative: Initiative; task?: Task; preview?: Preview; onClose(): void };

export function PreviewDialog(props: Props) {
  const { initiative, task, preview, onClose } = props;
  const isLive = preview !== undefined && LIVE_PREVIEW.includes(preview.status);
  return (
    <Dialog wide={Boolean(preview)} title={`Preview of ${task?.name ?? "the branch"}`} onClose={onClose}>
      <div className="flex flex-col gap-3">
        {preview ? (
          <>
            <div className="flex flex-wrap items-center gap-2">
              <div role="status" className="flex min-w-0 grow basis-64 items-center gap-2">
                <LookBadge look={previewLooks[preview.status]} />
                <span className="min-w-0 wrap-anywhere text-muted-foreground">{preview.message.split("\n", 1)[0]}</span>
              </div>
              {isLive && <Controls preview={preview} />}
            </div>
            {isLive && <OutOfDate {...props} preview={preview} />}
            <div className="card flex h-[40dvh] flex-col overflow-hidden">
              <Transcript key={preview.id} name={preview.id} route="GET /runs/{id}/output" id={preview.id} />
            </div>
          </>
        ) : (
          <p className="text-muted-foreground">
            A runner clones this code, sets it up and serves it at an address of its own. It stops after{" "}
            {PREVIEW_IDLE_MINUTES} idle minutes.
          </p>
        )}
        {!isLive && initiative.status === "active" && <StartForm {...props} />}
      </div>
    </Dialog>
  );
}

function StartForm({ initiative: { id, projectId }, task, preview, onClose }: Props) {
  const project = useApi("GET /projects/{id}", { id: projectId }).data;
  if (!project) return null;
  async function start(values: FormValues) {
    const previewCommand = values.text("previewCommand");
    // The field drops line breaks, which must not count as an edit.
    if (previewCommand !== project?.previewCommand?.replace(/[\r\n]/g, ""))
      await send("PATCH /projects/{id}", { id: projectId, body: { previewCommand } });
    await send("POST /initiatives/{id}/previews", { id, body: { taskId: task?.id } });
  }
  return (
    <Form submitLabel={preview ? "Start again" : "Start preview"} onSubmit={start} onCancel={onClose}>
      <TextField
        name="previewCommand"
        label="Preview command"
        hint="Kept with the project. It should listen on $PORT."
        placeholder="npm run dev -- --port $PORT"
        className="font-mono"
        required
        defaultValue={project.previewCommand ?? ""}
      />
    </Form>
  );
}

function Controls({ preview: { id, status } }: { preview: Preview }) {
  const stop = useAction("POST /previews/{id}/stop");
  async function visit() {
    const { url } = await send("POST /previews/{id}/grants", { id });
    window.open(url, "_blank", "noopener,noreferrer");
  }
  return (
    <>
      <Button writes icon={<Square />} {...stop.button({ id })}>
        Stop
      </Button>
      <Button
        variant="primary"
        icon={<ExternalLink />}
        disabled={status !== "running"}
        onClick={() => visit().catch(toastFailure)}
      >
        Open preview
      </Button>
    </>
  );
}

function OutOfDate({ initiative: { id, headSha }, task, preview }: Props & { preview: Preview }) {
  const start = useAction("POST /initiatives/{id}/previews");
  const result = useApi("GET /tasks/{id}/diff", { id: task?.id ?? "" }, { enabled: task !== undefined }).data;
  const current = task ? result?.headSha : headSha;
  if (!current || current === preview.commitSha || (task && task.commitSha === preview.commitSha)) return null;
  const rebuild = (
    <Button writes icon={<RotateCw />} {...start.button({ id, body: { taskId: task?.id } })}>
      Rebuild
    </Button>
  );
  return (
    <Notice tone="warning" action={rebuild}>
      The code has changed since this preview was built.
    </Notice>
  );
}
