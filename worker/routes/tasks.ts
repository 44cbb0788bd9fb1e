import { and, isNotNull, isNull, type SQL } from "drizzle-orm";
import { AppError } from "../../core/errors.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { artifactResponse } from "../../durable-objects/shared/artifacts.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";
import { keyIn, listRows } from "../services/lists.ts";
import { checkProfileChoice } from "../services/profiles.ts";

const search = [taskViewTable.key, taskViewTable.name];

function listOptions({ planned }: { planned?: boolean }, where?: SQL) {
  const ofKind = planned === undefined ? undefined : (planned ? isNull : isNotNull)(taskViewTable.attemptOf);
  return { search, where: and(ofKind, where) };
}

async function savedWork(request: Scope & { id: string }) {
  const task = await readRow(request, taskViewTable, request.id);
  if (!task.work) throw new AppError("NOT_FOUND", `The task "${task.key}" has no saved work: it has changed no files.`);
  return { task, work: task.work };
}

export const taskRoutes = {
  "POST /initiatives/{id}/tasks": async (request) => {
    await checkProfileChoice(request, request.body);
    return send(request, initiativeTable, "addTask", request.body);
  },
  "GET /initiatives/{id}/tasks": (request) => listInInitiative(request, taskViewTable, listOptions(request.query)),
  "GET /tasks": (request) => listRows(request, taskViewTable, request.query, listOptions(request.query)),
  "GET /tasks/{id}": (request) => readRow(request, taskViewTable, request.id),
  "PATCH /tasks/{id}": async (request) => {
    await checkProfileChoice(request, request.body);
    return send(request, taskViewTable, "editTask", { ...request.body, id: request.id });
  },
  "DELETE /tasks/{id}": sendById(taskViewTable, "deleteTask"),
  "GET /tasks/{id}/why": sendById(taskViewTable, "whyTask"),

  "GET /tasks/{id}/dependencies": async (request) => {
    const { initiativeId, dependsOn } = await readRow(request, taskViewTable, request.id);
    const where = keyIn(taskViewTable.key, dependsOn);
    return listRows(request, taskViewTable, { ...request.query, initiativeId }, listOptions(request.query, where));
  },
  "POST /tasks/{id}/dependencies": sendById(taskViewTable, "addTaskDependency"),
  "DELETE /tasks/{id}/dependencies/{dependsOn}": (request) =>
    send(request, taskViewTable, "removeDependency", { kind: "task", id: request.id, dependsOn: request.dependsOn }),

  "POST /tasks/{id}/queue": sendById(taskViewTable, "queueTaskByHand"),
  "POST /tasks/{id}/complete": sendById(taskViewTable, "completeTaskByHand"),
  "POST /tasks/{id}/block": sendById(taskViewTable, "blockTaskByHand"),
  "POST /tasks/{id}/unblock": sendById(taskViewTable, "unblockTask"),
  "POST /tasks/{id}/retry": sendById(taskViewTable, "retryTask"),
  "POST /tasks/{id}/cancel": sendById(taskViewTable, "cancelTask"),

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
