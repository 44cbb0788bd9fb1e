import { plural } from "../../../../core/text.ts";
import { Button, buttonClass } from "../../../components/button.tsx";
import { Notice } from "../../../components/layout.tsx";
import { AgentLink } from "../../../components/links.tsx";
import { useAll } from "../../../data/queries.ts";
import { type TabProps, useView } from "../view.ts";

/** The planners at work on this plan, and the proposals that wait for a review. */
export function PlanNotices({ initiative: { id: initiativeId } }: TabProps) {
  const [, show] = useView();
  const proposals = useAll("GET /proposals", { query: { initiativeId, status: "pending" } }).data;
  const planners = useAll("GET /agents", { query: { initiativeId, role: "planner" } }).data ?? [];
  const working = planners.filter(({ status }) => status === "running" || status === "waiting_for_input");
  return (
    <div className="max-h-40 shrink-0 overflow-y-auto">
      {working.map(({ id, name, status }) => (
        <Notice
          key={id}
          bar
          tone={status === "running" ? "active" : "warning"}
          action={
            <AgentLink id={id} className={buttonClass()}>
              {status === "running" ? "Watch" : "Answer"}
            </AgentLink>
          }
        >
          {status === "running" ? `${name} is planning…` : `${name} is waiting for you.`}
        </Notice>
      ))}
      {proposals?.map(({ id, changeCount, summary }) => (
        <Notice
          key={id}
          bar
          tone="warning"
          action={
            <Button variant="primary" onClick={() => show({ proposal: id })}>
              Review proposal
            </Button>
          }
        >
          <span className="line-clamp-1 whitespace-normal">
            <span className="font-medium">{plural(changeCount, "proposed change")}.</span> {summary}
          </span>
        </Notice>
      ))}
    </div>
  );
}
