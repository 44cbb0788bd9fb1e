import type { FilePatch } from "../../core/contracts/review.ts";
import { type DiffRef, storedDiffSchema } from "../../core/contracts/runner.ts";
import { AppError, invalid } from "../../core/errors.ts";
import { contextOf } from "../../core/patch.ts";
import { initiativeTable, taskTable, threadTable } from "../../core/tables/replicated.ts";
import { type InitiativeAddress, readArtifact } from "../../durable-objects/shared/artifacts.ts";
import { readRow, type Scope } from "../../durable-objects/shared/database.ts";
import { type Handlers, listInInitiative, send, sendById } from "../http/api-request.ts";

type DiffOwner = InitiativeAddress & { diff: DiffRef | null };

async function readDiff({ env }: Scope, owner: DiffOwner) {
  if (!owner.diff) return { baseSha: null, headSha: null, files: [] };
  return storedDiffSchema.parse(await (await readArtifact(env.ARTIFACTS, owner, owner.diff.index)).json());
}

async function readPatch(scope: Scope, owner: DiffOwner, path: string): Promise<FilePatch> {
  const file = (await readDiff(scope, owner)).files.find((candidate) => candidate.path === path);
  if (!file || !owner.diff) throw new AppError("NOT_FOUND", `The diff does not change "${path}".`);
  const { offset, length } = file;
  const stored = length > 0 && (await readArtifact(scope.env.ARTIFACTS, owner, owner.diff.patches, { offset, length }));
  return { ...file, patch: stored ? await stored.text() : "" };
}

export const reviewRoutes = {
  "GET /tasks/{id}/diff": async (request) => readDiff(request, await readRow(request, taskTable, request.id)),
  "GET /tasks/{id}/diff/file": async (request) =>
    readPatch(request, await readRow(request, taskTable, request.id), request.query.path),
  "GET /initiatives/{id}/diff": async (request) =>
    readDiff(request, await readRow(request, initiativeTable, request.id)),
  "GET /initiatives/{id}/diff/file": async (request) =>
    readPatch(request, await readRow(request, initiativeTable, request.id), request.query.path),

  "POST /initiatives/{id}/threads": async (request) => {
    const { taskId, path, side, line } = request.body;
    const owner = await (taskId ? readRow(request, taskTable, taskId) : readRow(request, initiativeTable, request.id));
    const file = await readPatch(request, owner, path);
    // Where the patch shows no lines, the comment is on the file as a whole.
    const showsLines = !file.binary && !file.truncated && file.additions + file.deletions > 0;
    const context = contextOf(file.patch, side, line) ?? (showsLines ? undefined : "");
    if (context === undefined) throw invalid(`The diff of "${path}" does not show line ${line} of its ${side} side.`);
    return send(request, initiativeTable, "openThread", { ...request.body, context });
  },
  "GET /initiatives/{id}/threads": (request) =>
    listInInitiative(request, threadTable, { search: [threadTable.path, threadTable.comments] }),
  "POST /threads/{id}/comments": sendById(threadTable, "replyInThread"),
  "PATCH /threads/{id}": sendById(threadTable, "resolveThread"),

  "POST /tasks/{id}/approve": sendById(taskTable, "approveTask"),
  "POST /tasks/{id}/request-changes": sendById(taskTable, "requestTaskChanges"),
  "POST /initiatives/{id}/approve": (request) => send(request, initiativeTable, "approveInitiative", request.body),
  "POST /initiatives/{id}/request-changes": (request) =>
    send(request, initiativeTable, "requestInitiativeChanges", request.body),
} satisfies Partial<Handlers>;
