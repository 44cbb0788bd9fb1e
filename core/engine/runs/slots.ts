/** The workspace owns the runners' slots. An initiative says whether it wants one, and fills one when it is offered. */
import type { RunRow } from "../../tables/replicated.ts";
import type { Demand } from "../../workspace/effects.ts";
import type { Claim } from "../../workspace/slots.ts";
import { markAgentResumed } from "../agents/agents.ts";
import { closeItem, openItem, postItem, subjects } from "../inbox/items.ts";
import type { Decision } from "../kernel/decision.ts";
import { liveRuns } from "../kernel/queries.ts";
import { nextIntegration, startIntegration } from "../merging/queue.ts";
import { nextAutomaticExecution, projectStopsRuns } from "../scheduling/dispatch.ts";
import { dispatch } from "../tasks/transitions.ts";

/** The oldest run that was created before it had a slot, such as a planner's, and that may start now. */
function nextWaitingRun(d: Decision): RunRow | undefined {
  if (projectStopsRuns(d)) return undefined;
  const runs = liveRuns(d);
  const agentIsBusy = (agentId: string | null) =>
    runs.some((run) => run.agentId === agentId && run.status !== "pending");
  return runs.find(
    (run) =>
      run.status === "pending" && (run.kind !== "agent" || !(d.initiative.modelHold || agentIsBusy(run.agentId))),
  );
}

/** Tells the workspace when the initiative starts or stops having work for a slot. */
export function updateDemand(d: Decision): Demand {
  const { ledger } = d;
  const active = !ledger.deleted && d.initiative.status === "active";
  const wantsSlot = active && Boolean(nextIntegration(d) ?? nextWaitingRun(d) ?? nextAutomaticExecution(d));
  if (wantsSlot !== ledger.wantsSlot) {
    ledger.wantsSlot = wantsSlot;
    d.owe({ kind: "demand", wantsSlot, version: ++ledger.demandVersion });
    if (!wantsSlot) closeItem(d, subjects.runner);
  }
  return { wantsSlot, version: ledger.demandVersion };
}

/**
 * Fills a slot. The choice is made only now, so it is the best one at the moment that it can run.
 * Merges go first, since they free other tasks.
 */
export function claimSlot(d: Decision, { slotId, runnerName }: { slotId: string; runnerName: string }): Claim {
  const [known] = d.store.lease.find({ slotId });
  const runId = known?.id ?? (d.ledger.wantsSlot ? leaseNextRun(d, slotId, runnerName) : null);
  return { runId, demand: updateDemand(d) };
}

function leaseNextRun(d: Decision, slotId: string, runnerName: string): string | null {
  const integration = nextIntegration(d);
  let run = integration ? startIntegration(d, integration) : nextWaitingRun(d);
  if (!run) {
    const execution = nextAutomaticExecution(d);
    if (!execution) return null;
    run = dispatch(d, execution);
  }
  const agent = d.agents.get(run.agentId);
  if (agent && agent.status !== "running") markAgentResumed(d, agent);
  d.runs.update(run, { status: "running", runnerName, startedAt: d.timestamp });
  d.store.lease.put({
    id: run.id,
    slotId,
    lastReportSeq: 0,
    baseSha: null,
    maxDurationMs: null,
    action: integration ?? null,
    settingsHash: null,
    containerWait: null,
  });
  d.setTimer("lease", run.id, d.settings.leaseMs);
  if (openItem(d, subjects.runner)) {
    closeItem(d, subjects.runner);
    // This runner may have gone again already. The workspace says "no runner" only once for each version of the
    // demand, so a new version lets it say so again.
    d.owe({ kind: "demand", wantsSlot: true, version: ++d.ledger.demandVersion });
  }
  d.emit("run:started", { runId: run.id, kind: run.kind, taskId: run.taskId, runner: runnerName });
  return run.id;
}

export function reportNoRunner(d: Decision): void {
  if (!d.ledger.wantsSlot) return;
  postItem(d, {
    subject: subjects.runner,
    type: "error",
    topic: "runner",
    title: "Work is ready, but no runner is connected",
    body: "Start one with `cw runner`, or give `cw serve` some slots. The work begins as soon as a runner connects.",
    options: [],
  });
}
