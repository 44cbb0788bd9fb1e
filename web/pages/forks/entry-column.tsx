import { useState } from "react";
import type { Task } from "../../../core/contracts/initiative.ts";
import type { DiffFile } from "../../../core/contracts/review.ts";
import { formatUsd, plural } from "../../../core/text.ts";
import { Button } from "../../components/button.tsx";
import { FactList } from "../../components/layout.tsx";
import { AgentLink, InitiativeLink } from "../../components/links.tsx";
import { Markdown } from "../../components/markdown.tsx";
import { LookBadge, taskLooks } from "../../components/status.tsx";
import { useAction, useAll, useApi } from "../../data/queries.ts";
import { DiffStat, PlainDiff } from "../../diff/line-text.tsx";
import { linesOfPatch } from "../../diff/lines.ts";

/** The side-by-side comparison shows only this many files. The Review tab has the whole of a large diff. */
const MAX_FILES = 30;
const OPEN_FILES = 3;
const MAX_LINES = 150;

export function EntryColumn({ entry }: { entry: Task }) {
  const { id, key, status, agentId, initiativeId, verify, summary, error, spentUsd } = entry;
  const agent = useApi("GET /agents/{id}", { id: agentId ?? "" }, { enabled: agentId !== null }).data;
  const profile = useAll("GET /profiles").data?.find(
    (candidate) => candidate.id === (agent?.profileId ?? entry.profileId),
  );
  const files = useApi("GET /tasks/{id}/diff", { id }).data?.files ?? [];
  const choose = useAction("POST /tasks/{id}/approve", "Chosen. The other entries are cancelled.");
  const facts = {
    Profile: [profile?.name ?? "Default", agent?.model].filter(Boolean).join(" · "),
    Agent: agentId && <AgentLink id={agentId} className="link font-mono" />,
    Verify: verify ? (
      <span className={verify.passed ? "text-status-success-fg" : "text-status-error-fg"}>
        {verify.passed ? "Passed" : "Failed"}
      </span>
    ) : (
      "Not run"
    ),
    Cost: agent?.metered === false ? "Not metered" : formatUsd(spentUsd),
  };
  return (
    <section aria-label={key} className="grid min-w-0 grid-cols-1 content-start gap-3 rounded-md border p-3">
      <div className="flex min-h-7 items-center gap-2">
        <h3 className="truncate font-mono text-xs font-semibold">{key}</h3>
        <LookBadge look={status === "completed" ? { tone: "success", label: "Chosen" } : taskLooks[status]} />
        {status === "pending_approval" && (
          <Button writes variant="primary" className="ml-auto" {...choose.button({ id })}>
            Merge this one
          </Button>
        )}
      </div>
      <FactList facts={facts} />
      <Markdown text={summary ?? error ?? ""} />
      {files.slice(0, MAX_FILES).map((file, index) => (
        <FileChange key={file.path} taskId={id} file={file} startsOpen={index < OPEN_FILES} />
      ))}
      {files.length > 0 && (
        <InitiativeLink id={initiativeId} tab="review" search={{ of: id }} className="link text-xs">
          Review its {plural(files.length, "file")}
        </InitiativeLink>
      )}
    </section>
  );
}

function FileChange({ taskId, file, startsOpen }: { taskId: string; file: DiffFile; startsOpen: boolean }) {
  const { path } = file;
  const [open, setOpen] = useState(startsOpen);
  const patch = useApi("GET /tasks/{id}/diff/file", { id: taskId, query: { path } }, { enabled: open }).data?.patch;
  const lines = linesOfPatch(patch ?? "");
  return (
    <details
      open={open}
      onToggle={(event) => setOpen(event.currentTarget.open)}
      className="overflow-hidden rounded-md border"
    >
      <summary className="flex cursor-pointer items-center gap-2 bg-subtle px-2 py-1 font-mono text-xs">
        <span className="mr-auto truncate">{path}</span>
        {file.binary ? "binary" : <DiffStat {...file} />}
      </summary>
      <PlainDiff lines={lines.slice(0, MAX_LINES)} path={path} />
      {lines.length > MAX_LINES && (
        <p className="px-2 py-1 text-xs text-muted-foreground">and {plural(lines.length - MAX_LINES, "more line")}</p>
      )}
    </details>
  );
}
