import { endPreview, markPreviewServing, previewJob } from "../previews/previews.ts";
import type { RunKind } from "./run-kind.ts";

export const previewRun: RunKind = {
  job: (d, run) => previewJob(d, run.id),
  report(d, run, _lease, report) {
    if (report.type === "serving") markPreviewServing(d, run.id, report.port);
    return report.type === "serving";
  },
  end: (d, run, _lease, outcome) => endPreview(d, run.id, outcome),
};
