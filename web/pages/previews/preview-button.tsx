import { MonitorPlay } from "lucide-react";
import { useState } from "react";
import type { Initiative, Task } from "../../../core/contracts/initiative.ts";
import { LIVE_PREVIEW } from "../../../core/contracts/previews.ts";
import { Button } from "../../components/button.tsx";
import { LookDot } from "../../components/status.tsx";
import { useAll } from "../../data/queries.ts";
import { PreviewDialog, previewLooks } from "./preview-dialog.tsx";

export default function PreviewButton({ initiative, task }: { initiative: Initiative; task?: Task }) {
  const [isOpen, setOpen] = useState(false);
  const previews = useAll("GET /previews", { query: { initiativeId: initiative.id } }).data;
  const preview = previews?.findLast(({ taskId }) => taskId === (task?.id ?? null));
  if (initiative.status !== "active" && !preview) return null;
  return (
    <>
      <Button icon={<MonitorPlay />} onClick={() => setOpen(true)}>
        Preview
        {preview && LIVE_PREVIEW.includes(preview.status) && <LookDot look={previewLooks[preview.status]} />}
      </Button>
      {isOpen && <PreviewDialog initiative={initiative} task={task} preview={preview} onClose={() => setOpen(false)} />}
    </>
  );
}
