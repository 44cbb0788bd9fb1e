import type { MessageTopic } from "../../contracts/inbox.ts";
import { answerAgent, decideOnProposal, retryAssignment } from "./agents.ts";
import { decideOnInitiative, mendProject, raiseOrRetry, retryBranchJob, retryModels } from "./initiative.ts";
import { decideOnResult, unstickPhase, unstickTask } from "./tasks.ts";
import type { Topic } from "./topic.ts";

/** Every inbox topic, under the name that the API shows. */
export const topics = {
  question: answerAgent,
  command: answerAgent,
  approval: decideOnResult,
  proposal: decideOnProposal,
  review: decideOnInitiative,
  task_failed: unstickTask,
  task_blocked: unstickTask,
  task_cancelled: unstickTask,
  phase_blocked: unstickPhase,
  planner_failed: retryAssignment,
  budget: raiseOrRetry,
  account: retryModels,
  project: mendProject,
  branch: retryBranchJob,
  runner: () => {},
  notice: () => {},
} satisfies Record<MessageTopic, Topic>;
