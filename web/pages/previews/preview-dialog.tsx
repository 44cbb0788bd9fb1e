import { ExternalLink, Play, RotateCw, Square } from "lucide-react";
import type { ReactNode } from "react";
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
  const { task, preview, onClose } = props;
  return (
    <Dialog wide={Boolean(preview)} title={`Preview of ${task?.name ?? "the branch"}`} onClose={onClose}>
      {preview ? <Progress {...props} preview={preview} /> : <FirstStart {...props} />}
    </Dialog>
  );
}

function FirstStart({ initiative: { id, projectId }, task, onClose }: Props) {
  const project = useApi("GET /projects/{id}", { id: projectId }).data;
  if (!project) return null;
  async function start(values: FormValues) {
    const previewCommand = values.text("previewCommand");
    if (previewCommand !== project?.previewCommand)
      await send("PATCH /projects/{id}", { id: projectId, body: { previewCommand } });
    await send("POST /initiatives/{id}/previews", { id, body: { taskId: task?.id } });
  }
  return (
    <Form submitLabel="Start preview" onSubmit={start} onCancel={onClose}>
      <p className="text-muted-foreground">
        A runner clones this code, sets it up and serves it at an address of its own. It stops after{" "}
        {PREVIEW_IDLE_MINUTES} idle minutes.
      </p>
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

async function visit({ id }: Preview): Promise<void> {
  const { url } = await send("POST /previews/{id}/grants", { id });
  window.open(url, "_blank", "noopener,noreferrer");
}

function Progress({ initiative, task, preview }: Props & { preview: Preview }) {
  const start = useAction("POST /initiatives/{id}/previews");
  const stop = useAction("POST /previews/{id}/stop");
  const { id, status, message, commitSha } = preview;
  const isLive = LIVE_PREVIEW.includes(status);
  const restart = (label: string, icon: ReactNode) => (
    <Button
      icon={icon}
      busy={start.isPending}
      onClick={() => start.mutate({ id: initiative.id, body: { taskId: task?.id } })}
    >
      {label}
    </Button>
  );
  return (
    <div className="flex flex-col gap-3">
      <div className="flex flex-wrap items-center gap-2">
        <div role="status" className="flex min-w-0 grow basis-64 items-center gap-2">
          <LookBadge look={previewLooks[status]} />
          <span className="min-w-0 wrap-anywhere text-muted-foreground">{message.split("\n", 1)[0]}</span>
        </div>
        {isLive && (
          <>
            <Button icon={<Square />} busy={stop.isPending} onClick={() => stop.mutate({ id })}>
              Stop
            </Button>
            <Button
              variant="primary"
              icon={<ExternalLink />}
              disabled={status !== "running"}
              onClick={() => visit(preview).catch(toastFailure)}
            >
              Open preview
            </Button>
          </>
        )}
        {!isLive && initiative.status === "active" && restart("Start again", <Play />)}
      </div>
      {isLive && !task && commitSha !== initiative.headSha && (
        <Notice tone="warning" action={restart("Rebuild", <RotateCw />)}>
          The branch has moved since this preview was built.
        </Notice>
      )}
      <div className="card flex h-[50dvh] flex-col overflow-hidden">
        <Transcript key={id} name={id} route="GET /runs/{id}/output" id={id} />
      </div>
    </div>
  );
}
