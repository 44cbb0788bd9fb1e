import { z } from "zod";
import { feedQuery, id, listQuery, longText } from "../contracts/common.ts";
import { eventSchema } from "../contracts/events.ts";
import {
  addDependencySchema,
  blockSchema,
  createInitiativeSchema,
  createPhaseSchema,
  createTaskSchema,
  initiativeModes,
  initiativeSchema,
  initiativeStatuses,
  phaseSchema,
  phaseStatuses,
  queueEntrySchema,
  queueStateSchema,
  taskSchema,
  updateInitiativeSchema,
  updatePhaseSchema,
  updateTaskSchema,
} from "../contracts/initiative.ts";
import { taskWorkSchema } from "../contracts/review.ts";
import { categories, planSchema, priorities } from "../plan/schema.ts";
import { taskStatuses } from "../task-statuses.ts";
import { change, creation, listing, type Operations } from "./operation.ts";

const phaseQuery = listQuery(["position", "createdAt", "name"], {
  status: z.enum(phaseStatuses).optional(),
  key: z.string().optional(),
});
const taskQuery = listQuery(["position", "createdAt", "updatedAt", "key", "name", "status"], {
  status: z.enum(taskStatuses).optional(),
  phaseId: id.optional(),
  key: z.string().optional(),
  priority: z.enum(priorities).optional(),
  category: z.enum(categories).optional(),
  planned: z.stringbool().optional().describe("True leaves out the entries of races, and false lists only those."),
});
const inInitiative = { initiativeId: id.optional() };

export const initiativeOperations = {
  "POST /initiatives": creation("Create an initiative", createInitiativeSchema, initiativeSchema),
  "GET /initiatives": listing(
    "List initiatives",
    initiativeSchema,
    listQuery(["createdAt", "updatedAt", "name"], {
      status: z.enum(initiativeStatuses).optional(),
      mode: z.enum(initiativeModes).optional(),
      projectId: id.optional(),
    }),
  ),
  "GET /initiatives/{id}": { summary: "Read an initiative", response: initiativeSchema },
  "PATCH /initiatives/{id}": change("Change an initiative", updateInitiativeSchema, initiativeSchema),
  "DELETE /initiatives/{id}": { summary: "Delete an initiative with its unmerged work; its branch stays" },
  "POST /initiatives/{id}/start": { summary: "Start or resume automatic dispatch", response: initiativeSchema },
  "POST /initiatives/{id}/pause": {
    summary: "Dispatch nothing more; what runs finishes and merges",
    response: initiativeSchema,
  },
  "POST /initiatives/{id}/archive": { summary: "Stop its runs and put it away", response: initiativeSchema },
  "POST /initiatives/{id}/reopen": {
    summary: "Make a completed or archived initiative active",
    response: initiativeSchema,
  },
  "POST /initiatives/{id}/sync": {
    summary: "Merge the base branch in, through the merge queue",
    response: initiativeSchema,
  },
  "GET /initiatives/{id}/plan": { summary: "Export the plan", response: planSchema },
  "PUT /initiatives/{id}/plan": {
    summary: "Replace the plan; phases and tasks whose keys stay keep their progress",
    body: planSchema,
    response: planSchema,
  },
  "GET /initiatives/{id}/events": {
    ...listing("Read or follow the initiative's events", eventSchema, feedQuery),
    stream: true,
  },
  "GET /initiatives/{id}/queue": { summary: "What is queued, ready and blocked, and why", response: queueStateSchema },
  "POST /initiatives/{id}/dispatch": {
    summary: "Dispatch the next ready task, even while paused",
    response: z.object({ task: taskSchema.nullable(), reason: z.string().nullable() }),
  },
  "GET /initiatives/{id}/phase-queue": { summary: "The queue of phases", response: queueStateSchema },
  "POST /initiatives/{id}/phase-dispatch": {
    summary: "Start the next ready phase and queue its tasks",
    response: z.object({ phase: phaseSchema.nullable(), reason: z.string().nullable() }),
  },

  "POST /initiatives/{id}/phases": creation("Add a phase", createPhaseSchema, phaseSchema),
  "GET /initiatives/{id}/phases": listing("List an initiative's phases", phaseSchema, phaseQuery),
  "GET /phases": listing("List phases", phaseSchema, phaseQuery.extend(inInitiative)),
  "GET /phases/{id}": { summary: "Read a phase", response: phaseSchema },
  "PATCH /phases/{id}": change("Change a phase", updatePhaseSchema, phaseSchema),
  "DELETE /phases/{id}": { summary: "Remove a phase and its tasks" },
  "GET /phases/{id}/dependencies": listing("The phases that this one waits for", phaseSchema, phaseQuery),
  "POST /phases/{id}/dependencies": creation("Make a phase wait for another", addDependencySchema, phaseSchema),
  "DELETE /phases/{id}/dependencies/{dependsOn}": { summary: "Remove a phase's dependency" },
  "POST /phases/{id}/queue": { summary: "Queue a phase", response: phaseSchema },
  "POST /phases/{id}/complete": { summary: "Mark a phase and its unfinished tasks as done", response: phaseSchema },
  "POST /phases/{id}/block": change("Hold a phase and its dependants", blockSchema, phaseSchema),
  "POST /phases/{id}/unblock": { summary: "Release a blocked phase", response: phaseSchema },

  "POST /initiatives/{id}/tasks": creation("Add a task", createTaskSchema, taskSchema),
  "GET /initiatives/{id}/tasks": listing("List an initiative's tasks", taskSchema, taskQuery),
  "GET /tasks": listing("List tasks", taskSchema, taskQuery.extend(inInitiative)),
  "GET /tasks/{id}": { summary: "Read a task", response: taskSchema },
  "PATCH /tasks/{id}": change("Change a task", updateTaskSchema, taskSchema),
  "DELETE /tasks/{id}": { summary: "Remove a task; its dependants stop waiting for it, and code that it merged stays" },
  "GET /tasks/{id}/why": { summary: "What a task is waiting for", response: queueEntrySchema },
  "GET /tasks/{id}/events": listing("A task's history", eventSchema, feedQuery),
  "GET /tasks/{id}/dependencies": listing("The tasks that this one waits for", taskSchema, taskQuery),
  "POST /tasks/{id}/dependencies": creation("Make a task wait for another", addDependencySchema, taskSchema),
  "DELETE /tasks/{id}/dependencies/{dependsOn}": { summary: "Remove a task's dependency" },
  "POST /tasks/{id}/queue": { summary: "Queue a task", response: taskSchema },
  "POST /tasks/{id}/complete": {
    summary: "Mark a task as done without merging anything",
    body: z.strictObject({ summary: longText.optional() }),
    response: taskSchema,
  },
  "POST /tasks/{id}/block": change("Hold a task, stopping its run", blockSchema, taskSchema),
  "POST /tasks/{id}/unblock": { summary: "Queue a blocked task again", response: taskSchema },
  "POST /tasks/{id}/retry": { summary: "Give a failed or cancelled task fresh attempts", response: taskSchema },
  "POST /tasks/{id}/cancel": { summary: "Cancel a task; its work is kept", response: taskSchema },
  "GET /tasks/{id}/work": { summary: "Describe a task's saved work", response: taskWorkSchema },
  "GET /tasks/{id}/work/bundle": { summary: "Download a task's saved work as a git bundle", response: "bytes" },
  "GET /tasks/{id}/work/lfs": { summary: "Download the LFS objects of a task's saved work", response: "bytes" },
} as const satisfies Operations;
