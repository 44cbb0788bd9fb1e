import type { InitiativeEvent } from "../../../../core/contracts/events.ts";
import { head, listOf } from "../../../../core/text.ts";
import { Section } from "../../../components/layout.tsx";
import { useApi } from "../../../data/queries.ts";
import { formatClock, formatDateTime } from "../../../lib/time.ts";
import { useView } from "../view.ts";

const PAGE_SIZE = 200;
const UNREMARKABLE = ["agent:charged", "run:ended", "task:dispatched"];

function describe({ type, payload }: InitiativeEvent): string {
  if (type === "run:started") return `Started on ${payload.runner}`;
  if (type === "task:pending_approval") return "Waiting for approval";
  if (type === "task:merging") return "Joined the merge queue";
  if (type === "merge:completed")
    return `Merged as ${payload.commitSha.slice(0, 7)}${payload.verified ? ", verified" : ""}`;
  const [noun, verb = ""] = type.replaceAll("_", " ").split(":");
  const subject = "name" in payload ? payload.name : noun === "task" ? "" : "Merge";
  const detail = "reason" in payload ? payload.reason : "files" in payload ? listOf(payload.files) : "";
  const what = subject ? `${subject} ${verb}` : verb.charAt(0).toUpperCase() + verb.slice(1);
  return detail ? `${what}: ${head(detail, 300)}` : what;
}

export function TaskHistory({ id }: { id: string }) {
  const total = useApi("GET /tasks/{id}/events", { id, query: { page: 1 } }).data?.total ?? 0;
  if (total === 0) return null;
  return (
    <Section title="History">
      <ol className="grid grid-cols-1 gap-1.5 text-xs">
        {[...Array(Math.ceil(total / PAGE_SIZE)).keys()].map((index) => (
          <Events key={index} id={id} page={index + 1} />
        ))}
      </ol>
    </Section>
  );
}

function Events({ id, page }: { id: string; page: number }) {
  const [, show] = useView();
  const events = useApi("GET /tasks/{id}/events", { id, query: { page } }).data?.items ?? [];
  return events
    .filter(({ type }) => !UNREMARKABLE.includes(type))
    .map((event) => (
      <li key={event.seq} className="flex gap-3">
        <time title={formatDateTime(event.timestamp)} className="w-16 shrink-0 text-muted-foreground tabular-nums">
          {formatClock(event.timestamp)}
        </time>
        <span className="min-w-0 wrap-anywhere">{describe(event)}</span>
        {event.type === "run:started" && (
          <button type="button" className="link shrink-0" onClick={() => show({ run: event.payload.runId })}>
            Output
          </button>
        )}
      </li>
    ));
}
