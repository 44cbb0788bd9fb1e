import { giveInput } from "../agents/agents.ts";
import { acceptProposal, rejectProposal } from "../plan/proposal-controls.ts";
import { continueAssignment } from "../roles/assignments.ts";
import { resumeAgent } from "../roles/controls.ts";
import { reviseProposal } from "../roles/planner.ts";
import { queue } from "../tasks/transitions.ts";
import type { Topic } from "./topic.ts";

export const answerAgent: Topic = (d, { item, text }) => {
  const agent = d.agents.require(item.agentId ?? "");
  giveInput(d, agent.id, "answer", text);
  if (item.taskId) queue(d, d.executions.require(item.taskId));
  else continueAssignment(d, agent);
};

export const retryAssignment: Topic = (d, { item, choice, text }) => {
  if (choice !== "dismiss")
    resumeAgent(d, { id: item.agentId ?? "", prompt: choice ? "Carry on, and submit your work." : text });
};

export const decideOnProposal: Topic = (d, { item, choice, text }) => {
  const id = item.proposalId ?? "";
  if (!choice) return reviseProposal(d, { id, feedback: text });
  return choice === "accept" ? acceptProposal(d, { id }) : rejectProposal(d, { id });
};
