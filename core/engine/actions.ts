/** Every action that can be sent to an initiative. Each is a function of a decision and its arguments. */
import { listTurns } from "./agents/checkpoints.ts";
import { startRace } from "./executions/races.ts";
import { approveTask, requestInitiativeChanges, requestTaskChanges } from "./executions/review.ts";
import { openThread, replyInThread, resolveThread } from "./executions/threads.ts";
import {
  archiveInitiative,
  createInitiative,
  deleteInitiative,
  editInitiative,
  pauseInitiative,
  pruneOutput,
  reopenInitiative,
  startInitiative,
  startWork,
} from "./initiative/controls.ts";
import { releaseProject } from "./initiative/project-hold.ts";
import { approveInitiative, syncBranch } from "./merging/branch-jobs.ts";
import { listMergedResults, noteBranchTip, noteHeadShown, readInspection } from "./merging/inspection.ts";
import {
  addRequestedTask,
  finishInitiative,
  mergeMovedBase,
  notifyOfPullRequest,
  readProgress,
  recordPullRequest,
} from "./merging/pull-request.ts";
import { authorizePush, restartIfOutdated } from "./merging/pushes.ts";
import {
  addPhase,
  addPhaseDependency,
  addTask,
  addTaskDependency,
  deletePhase,
  deleteTask,
  editPhase,
  editTask,
  removeDependency,
} from "./plan/edits.ts";
import { addPage, deletePage, savePage } from "./plan/pages.ts";
import { acceptProposal, editProposal, rejectProposal, replaceProposedPlan } from "./plan/proposal-controls.ts";
import { importPlan, proposedPlan, readProposal } from "./plan/proposals.ts";
import { exportPlan, replacePlan } from "./plan/whole-plan.ts";
import { startPreview, stopPreview, touchPreview } from "./previews/previews.ts";
import { forkAgent, messageAgent, resumeAgent, stopAgent } from "./roles/controls.ts";
import { requestPlan, reviseProposal, startPlanner } from "./roles/planner.ts";
import { startReviewer } from "./roles/reviewer.ts";
import { spawnAgent } from "./roles/worker.ts";
import { callTool, describeRunAgent } from "./runs/agent.ts";
import { reopenMerge } from "./runs/integration.ts";
import { applyReport, describeRun, heartbeat, isNewReport, loseSlot, openRun } from "./runs/reports.ts";
import { claimSlot, reportNoRunner } from "./runs/slots.ts";
import { leaveContainer, watchContainer } from "./scheduling/container-waits.ts";
import { reserveCall } from "./spend/budget.ts";
import { holdRun, releaseModels } from "./spend/model-holds.ts";
import { recordAccountSwitch, recordCallProgress, settleCall } from "./spend/settlement.ts";
import {
  blockTaskByHand,
  cancelTask,
  completeTaskByHand,
  dispatchNextTask,
  queueTaskByHand,
  retryTask,
  unblockTask,
} from "./tasks/controls.ts";
import { blockPhase, completePhase, dispatchNextPhase, queuePhase, unblockPhase } from "./tasks/phase-controls.ts";
import { phaseQueue, taskQueue, whyTask } from "./tasks/waiting.ts";
import { fireTimers } from "./timers.ts";
import { approveItem, readItem, respondToItem, retryEverything } from "./topics/responses.ts";

/** These change nothing that dispatch depends on, and some come many times a second, so nothing runs after them. */
export const lightActions = {
  ...{ exportPlan, whyTask, taskQueue, phaseQueue, readProposal, proposedPlan, listTurns, readProgress },
  ...{ describeRun, describeRunAgent, openRun, reopenMerge, heartbeat, isNewReport, touchPreview },
  ...{ listMergedResults, readInspection, recordCallProgress },
};

export const actions = {
  ...lightActions,
  // From people
  ...{ createInitiative, editInitiative, startInitiative, pauseInitiative },
  ...{ archiveInitiative, reopenInitiative, deleteInitiative, pruneOutput },
  ...{ replacePlan, addPhase, editPhase, deletePhase, addTask, editTask, deleteTask },
  ...{ addTaskDependency, addPhaseDependency, removeDependency, addPage, savePage, deletePage },
  ...{ startPlanner, importPlan, editProposal, replaceProposedPlan, reviseProposal, acceptProposal, rejectProposal },
  ...{ queuePhase, dispatchNextPhase, completePhase, blockPhase, unblockPhase },
  ...{ queueTaskByHand, dispatchNextTask, completeTaskByHand, blockTaskByHand, unblockTask, retryTask, cancelTask },
  ...{ spawnAgent, stopAgent, resumeAgent, messageAgent, forkAgent, startRace },
  ...{ openThread, replyInThread, resolveThread, approveTask, requestTaskChanges, requestInitiativeChanges },
  ...{ syncBranch, approveInitiative, startPreview, stopPreview, readItem, respondToItem },
  // From GitHub
  ...{ recordPullRequest, notifyOfPullRequest, finishInitiative, addRequestedTask, mergeMovedBase },
  ...{ requestPlan, startWork, approveItem, retryEverything, startReviewer },
  // From runners, the gateways, the workspace and the alarm
  ...{ claimSlot, loseSlot, reportNoRunner, watchContainer, leaveContainer, applyReport, callTool, fireTimers },
  ...{ reserveCall, settleCall, holdRun, recordAccountSwitch, releaseModels, releaseProject },
  ...{ authorizePush, restartIfOutdated, noteBranchTip, noteHeadShown },
};
