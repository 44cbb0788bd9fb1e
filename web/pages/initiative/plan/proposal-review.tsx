import clsx from "clsx";
import { ArrowLeft, Check, ChevronRight } from "lucide-react";
import { useMemo, useState } from "react";
import type { Change, Proposal } from "../../../../core/contracts/planning.ts";
import { listOf, plural } from "../../../../core/text.ts";
import { Tag } from "../../../components/badge.tsx";
import { Button, IconButton } from "../../../components/button.tsx";
import { FormDialog, TextAreaField } from "../../../components/form.tsx";
import { Notice, Toolbar } from "../../../components/layout.tsx";
import { Loaded } from "../../../components/loaded.tsx";
import { Markdown } from "../../../components/markdown.tsx";
import { VirtualList } from "../../../components/virtual-list.tsx";
import { send, useAction, useApi } from "../../../data/queries.ts";
import { TextDiff } from "../../../diff/text-diff.tsx";
import { useToggles } from "../../../lib/hooks.ts";
import { Remark } from "../plan-tree.tsx";
import { asText, changeKey, describeChange, inPlanOrder } from "./changes.ts";

const MAX_NOTES = 50;

const keyOf = (row: Change | "summary") => (row === "summary" ? row : changeKey(row));

export default function ProposalReview({ id, onClose }: { id: string; onClose(): void }) {
  return (
    <Loaded query={useApi("GET /proposals/{id}", { id })} what="the proposal">
      {(proposal) => <Review proposal={proposal} onClose={onClose} />}
    </Loaded>
  );
}

function Review({ proposal, onClose }: { proposal: Proposal; onClose(): void }) {
  const { id, version, changes, status } = proposal;
  const [left, toggleLeft] = useToggles();
  const [opened, toggleOpened] = useToggles(() =>
    changes.filter(({ before, after }) => before && after).map(changeKey),
  );
  const [revising, setRevising] = useState(false);
  const accept = useAction("POST /proposals/{id}/accept", "Proposal accepted");
  const reject = useAction("POST /proposals/{id}/reject", "Proposal rejected");
  const rows = useMemo(() => ["summary" as const, ...inPlanOrder(changes)], [changes]);
  const taken = changes.map(changeKey).filter((key) => !left.has(key));
  const isPartial = taken.length < changes.length;
  return (
    <>
      <Toolbar>
        <IconButton label="Back to the plan" className="-ml-1.5" onClick={onClose}>
          <ArrowLeft />
        </IconButton>
        <h2 className="mr-auto font-medium">Proposal of {plural(changes.length, "change")}</h2>
        {status === "pending" ? (
          <div className="flex gap-2">
            <Button writes {...reject.button({ id }, onClose)}>
              Reject
            </Button>
            <Button writes onClick={() => setRevising(true)}>
              Ask for a revision
            </Button>
            <Button
              writes
              variant="primary"
              icon={<Check />}
              disabled={taken.length === 0}
              {...accept.button({ id, body: { version, only: isPartial ? taken : undefined } }, onClose)}
            >
              {isPartial ? `Accept ${taken.length}` : "Accept all"}
            </Button>
          </div>
        ) : (
          <Tag variant={status === "accepted" ? "success" : "neutral"} uppercase>
            {status}
          </Tag>
        )}
      </Toolbar>
      <VirtualList label="Proposed changes" items={rows} keyOf={keyOf} rowHeight={41} className="@container">
        {(row) => (
          <div className="mx-auto max-w-4xl px-4">
            {row === "summary" ? (
              <Summary proposal={proposal} />
            ) : (
              <ChangeRow change={row} open={opened.has(keyOf(row))} onOpen={() => toggleOpened(keyOf(row))}>
                {status === "pending" && (
                  <input
                    type="checkbox"
                    aria-label={`Include ${describeChange(row).name}`}
                    checked={!left.has(keyOf(row))}
                    onChange={() => toggleLeft(keyOf(row))}
                  />
                )}
              </ChangeRow>
            )}
          </div>
        )}
      </VirtualList>
      {revising && (
        <FormDialog
          title="Ask for a revision"
          submitLabel="Send"
          onClose={() => setRevising(false)}
          onSubmit={(values) =>
            send("POST /proposals/{id}/revise", { id, body: { feedback: values.text("feedback") } }).then(onClose)
          }
        >
          <TextAreaField name="feedback" label="What should change?" required />
        </FormDialog>
      )}
    </>
  );
}

function Summary({ proposal: { summary, staleReasons, warnings } }: { proposal: Proposal }) {
  const notes = (lines: string[]) =>
    [...lines.slice(0, MAX_NOTES), ...(lines.length > MAX_NOTES ? [`And ${lines.length - MAX_NOTES} more.`] : [])].join(
      "\n",
    );
  return (
    <div className="grid grid-cols-1 gap-3 border-b py-6">
      <Markdown text={summary} />
      {staleReasons.length > 0 && (
        <Notice tone="error">
          {notes(["The plan has moved on. Leave these out, or ask for a revision.", ...staleReasons])}
        </Notice>
      )}
      {warnings.length > 0 && (
        <Notice tone="warning">
          {notes(warnings.map(({ file, line, message }) => `${file}:${line}: ${message}`))}
        </Notice>
      )}
    </div>
  );
}

type ChangeRowProps = { change: Change; open: boolean; onOpen(): void; children: React.ReactNode };

function ChangeRow({ change, open, onOpen, children }: ChangeRowProps) {
  const { name, verb, tone } = describeChange(change);
  const after = change.entity === "page" ? [] : (change.after?.dependsOn ?? []);
  const isTask = change.entity === "task";
  return (
    <div className={clsx("border-b px-3", isTask ? "md:pl-9" : "bg-subtle")}>
      <div className="flex h-10 items-center gap-3">
        {children}
        <button
          type="button"
          aria-expanded={open}
          onClick={onOpen}
          className="flex h-full min-w-0 flex-1 items-center gap-2.5"
        >
          <Tag variant={tone} uppercase>
            {isTask ? verb : `${verb} ${change.entity}`}
          </Tag>
          <span className={clsx("mr-auto truncate", !isTask && "font-medium")}>{name}</span>
          {after.length > 0 && <Remark>after {listOf(after, 3)}</Remark>}
          <ChevronRight className={clsx("size-3.5 text-muted-foreground", open && "rotate-90")} />
        </button>
      </div>
      {open && (
        <div className="pb-3">
          <TextDiff before={asText(change.before)} after={asText(change.after)} />
        </div>
      )}
    </div>
  );
}
