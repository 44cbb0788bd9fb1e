import { z } from "zod";
import { invalid } from "../../errors.ts";
import { MAX_EXCERPT_CHARS } from "../../limits.ts";
import { diffPlans, mergePlans } from "../../plan/changes.ts";
import { head } from "../../text.ts";
import { taskOf } from "../kernel/queries.ts";
import { currentPlan, propose } from "../plan/proposals.ts";
import { distinct } from "../plan/rows.ts";
import { defineTool } from "./role.ts";
import { proposalSummary, readSubmission, submittedTask } from "./submitted-tasks.ts";

/** A worker that keeps finding more to do would otherwise flood the inbox. */
const MAX_FOLLOW_UP_PROPOSALS = 3;

export const proposeTasks = defineTool(
  {
    name: "propose_tasks",
    description:
      "Propose work that the goal needs and that is outside your task. A person decides, and it runs after yours. Never use it to put off part of your own task.",
    writes: true,
  },
  z.strictObject({ summary: proposalSummary, tasks: z.array(submittedTask) }),
  (d, agent, input) => {
    if (d.proposals.count({ agentId: agent.id }) >= MAX_FOLLOW_UP_PROPOSALS)
      throw invalid("You have proposed enough. Put anything more in your final summary.");
    const current = currentPlan(d);
    const phase = current.phase.get("follow-ups") ?? { key: "follow-ups", name: "Follow-ups", dependsOn: [] };
    const ownKey = taskOf(d, d.executions.require(agent.taskId ?? "")).key;
    const tasks = input.tasks.map((task) => ({ ...task, dependsOn: distinct([ownKey, ...task.dependsOn]) }));
    const submitted = readSubmission(current, tasks.length > 0 ? [{ ...phase, tasks }] : []);
    const taken = [...submitted.task.keys()].find((key) => current.task.has(key));
    if (taken) throw invalid(`The plan already has a task "${taken}". Choose another key.`);
    const changes = diffPlans(current, mergePlans(current, submitted));
    propose(d, { source: "follow_up", agentId: agent.id, summary: head(input.summary, MAX_EXCERPT_CHARS), changes });
    return "Proposed; a person will decide. Carry on with your own task.";
  },
);
