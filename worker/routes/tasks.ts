import { AppError } from "../../core/errors.ts";
import { initiativeTable, taskTable } from "../../core/tables/replicated.ts";
import { artifactResponse } from "../../durable-objects/shared/artifacts.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";
import { keyIn, listRows } from "../services/lists.ts";
import { checkProfileChoice } from "../services/profiles.ts";

const search = [taskTable.key, taskTable.name];

async function savedWork(request: Scope & { id: string }) {
  const task = await readRow(request, taskTable, request.id);
  if (!task.work) throw new AppError("NOT_FOUND", `The task "${task.key}" has no saved work: it has changed no files.`);
  return { task, work: task.work };
}

export const taskRoutes = {
  "POST /initiatives/{id}/tasks": async (request) => {
    await checkProfileChoice(request, request.body);
    return send(request, initiativeTable, "addTask", request.body);
  },
  "GET /initiatives/{id}/tasks": (request) => listInInitiative(request, taskTable, { search }),
  "GET /tasks": (request) => listRows(request, taskTable, request.query, { search }),
  "GET /tasks/{id}": (request) => readRow(request, taskTable, request.id),
  "PATCH /tasks/{id}": async (request) => {
    await checkProfileChoice(request, request.body);
    return send(request, taskTable, "editTask", { ...request.body, id: request.id });
  },
  "DELETE /tasks/{id}": sendById(taskTable, "deleteTask"),
  "GET /tasks/{id}/why": sendById(taskTable, "whyTask"),

  "GET /tasks/{id}/dependencies": async (request) => {
    const { initiativeId, dependsOn } = await readRow(request, taskTable, request.id);
    const where = keyIn(taskTable.key, dependsOn);
    return listRows(request, taskTable, { ...request.query, initiativeId }, { search, where });
  },
  "POST /tasks/{id}/dependencies": sendById(taskTable, "addTaskDependency"),
  "DELETE /tasks/{id}/dependencies/{dependsOn}": (request) =>
    send(request, taskTable, "removeDependency", { kind: "task", id: request.id, dependsOn: request.dependsOn }),

  "POST /tasks/{id}/queue": sendById(taskTable, "queueTaskByHand"),
  "POST /tasks/{id}/complete": sendById(taskTable, "completeTaskByHand"),
  "POST /tasks/{id}/block": sendById(taskTable, "blockTaskByHand"),
  "POST /tasks/{id}/unblock": sendById(taskTable, "unblockTask"),
  "POST /tasks/{id}/retry": sendById(taskTable, "retryTask"),
  "POST /tasks/{id}/cancel": sendById(taskTable, "cancelTask"),

  "GET /tasks/{id}/work": async (request) => {
    const { work } = await savedWork(request);
    return { ...work, hasLfsObjects: work.lfs !== undefined };
  },
  "GET /tasks/{id}/work/bundle": async (request) => {
    const { task, work } = await savedWork(request);
    return artifactResponse(request.env.ARTIFACTS, task, work.bundle);
  },
  "GET /tasks/{id}/work/lfs": async (request) => {
    const { task, work } = await savedWork(request);
    if (!work.lfs) throw new AppError("NOT_FOUND", `The work of the task "${task.key}" has no LFS objects.`);
    return artifactResponse(request.env.ARTIFACTS, task, work.lfs);
  },
} satisfies Partial<Handlers>;
