import { z } from "zod";
import { feedQuery, id, listQuery, longText, pageOf } from "../contracts/common.ts";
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
import type { Operations } from "./operation.ts";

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
});
const inInitiative = { initiativeId: id.optional() };

export const initiativeOperations = {
  "POST /initiatives": {
    summary: "Create an initiative",
    body: createInitiativeSchema,
    response: initiativeSchema,
    created: true,
  },
  "GET /initiatives": {
    summary: "List initiatives",
    query: listQuery(["createdAt", "updatedAt", "name"], {
      status: z.enum(initiativeStatuses).optional(),
      mode: z.enum(initiativeModes).optional(),
      projectId: id.optional(),
    }),
    response: pageOf(initiativeSchema),
  },
  "GET /initiatives/{id}": { summary: "Read an initiative", response: initiativeSchema },
  "PATCH /initiatives/{id}": {
    summary: "Change an initiative",
    body: updateInitiativeSchema,
    response: initiativeSchema,
  },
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
    summary: "Read or follow the initiative's events",
    query: feedQuery,
    response: pageOf(eventSchema),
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

  "POST /initiatives/{id}/phases": {
    summary: "Add a phase",
    body: createPhaseSchema,
    response: phaseSchema,
    created: true,
  },
  "GET /initiatives/{id}/phases": {
    summary: "List an initiative's phases",
    query: phaseQuery,
    response: pageOf(phaseSchema),
  },
  "GET /phases": { summary: "List phases", query: phaseQuery.extend(inInitiative), response: pageOf(phaseSchema) },
  "GET /phases/{id}": { summary: "Read a phase", response: phaseSchema },
  "PATCH /phases/{id}": { summary: "Change a phase", body: updatePhaseSchema, response: phaseSchema },
  "DELETE /phases/{id}": { summary: "Remove a phase and its tasks" },
  "GET /phases/{id}/dependencies": {
    summary: "The phases that this one waits for",
    query: phaseQuery,
    response: pageOf(phaseSchema),
  },
  "POST /phases/{id}/dependencies": {
    summary: "Make a phase wait for another",
    body: addDependencySchema,
    response: phaseSchema,
    created: true,
  },
  "DELETE /phases/{id}/dependencies/{dependsOn}": { summary: "Remove a phase's dependency" },
  "POST /phases/{id}/queue": { summary: "Queue a phase", response: phaseSchema },
  "POST /phases/{id}/complete": { summary: "Mark a phase and its unfinished tasks as done", response: phaseSchema },
  "POST /phases/{id}/block": { summary: "Hold a phase and its dependants", body: blockSchema, response: phaseSchema },
  "POST /phases/{id}/unblock": { summary: "Release a blocked phase", response: phaseSchema },

  "POST /initiatives/{id}/tasks": {
    summary: "Add a task",
    body: createTaskSchema,
    response: taskSchema,
    created: true,
  },
  "GET /initiatives/{id}/tasks": {
    summary: "List an initiative's tasks",
    query: taskQuery,
    response: pageOf(taskSchema),
  },
  "GET /tasks": { summary: "List tasks", query: taskQuery.extend(inInitiative), response: pageOf(taskSchema) },
  "GET /tasks/{id}": { summary: "Read a task", response: taskSchema },
  "PATCH /tasks/{id}": { summary: "Change a task", body: updateTaskSchema, response: taskSchema },
  "DELETE /tasks/{id}": { summary: "Remove a task; its dependants stop waiting for it" },
  "GET /tasks/{id}/why": { summary: "What a task is waiting for", response: queueEntrySchema },
  "GET /tasks/{id}/events": { summary: "A task's history", query: feedQuery, response: pageOf(eventSchema) },
  "GET /tasks/{id}/dependencies": {
    summary: "The tasks that this one waits for",
    query: taskQuery,
    response: pageOf(taskSchema),
  },
  "POST /tasks/{id}/dependencies": {
    summary: "Make a task wait for another",
    body: addDependencySchema,
    response: taskSchema,
    created: true,
  },
  "DELETE /tasks/{id}/dependencies/{dependsOn}": { summary: "Remove a task's dependency" },
  "POST /tasks/{id}/queue": { summary: "Queue a task", response: taskSchema },
  "POST /tasks/{id}/complete": {
    summary: "Mark a task as done without merging anything",
    body: z.strictObject({ summary: longText.optional() }),
    response: taskSchema,
  },
  "POST /tasks/{id}/block": { summary: "Hold a task, stopping its run", body: blockSchema, response: taskSchema },
  "POST /tasks/{id}/unblock": { summary: "Queue a blocked task again", response: taskSchema },
  "POST /tasks/{id}/retry": { summary: "Give a failed or cancelled task fresh attempts", response: taskSchema },
  "POST /tasks/{id}/cancel": { summary: "Cancel a task; its work is kept", response: taskSchema },
  "GET /tasks/{id}/work": { summary: "Describe a task's saved work", response: taskWorkSchema },
  "GET /tasks/{id}/work/bundle": { summary: "Download a task's saved work as a git bundle", response: "bytes" },
  "GET /tasks/{id}/work/lfs": { summary: "Download the LFS objects of a task's saved work", response: "bytes" },
} as const satisfies Operations;
