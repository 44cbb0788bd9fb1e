import { projectTable } from "../../core/tables/workspace.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import type { Handlers } from "../http/api-request.ts";
import { describeProjectContainer, discardSavedSetup, editProjectContainer } from "../services/container-settings.ts";
import { createSample, suggestProjectCommands } from "../services/first-run.ts";
import { listRows, mapPage, wholeList } from "../services/lists.ts";
import {
  createProject,
  deleteProject,
  deleteSecret,
  editProject,
  listSecrets,
  presentProject,
  setSecret,
} from "../services/projects.ts";

export const projectRoutes = {
  "POST /projects": (request) => createProject(request, request.body),
  "GET /projects": async (request) =>
    mapPage(await listRows(request, projectTable, request.query, { search: [projectTable.name] }), presentProject),
  "GET /projects/{id}": (request) => readRow(request, projectTable, request.id).then(presentProject),
  "PATCH /projects/{id}": (request) => editProject(request, request.id, request.body),
  "DELETE /projects/{id}": (request) => deleteProject(request, request.id),

  "GET /projects/{id}/secrets": (request) => listSecrets(request, request.id).then(wholeList),
  "PUT /projects/{id}/secrets/{name}": (request) => setSecret(request, request.id, request.name, request.body.value),
  "DELETE /projects/{id}/secrets/{name}": (request) => deleteSecret(request, request.id, request.name),

  "GET /projects/{id}/container": (request) => describeProjectContainer(request, request.id),
  "PATCH /projects/{id}/container": (request) => editProjectContainer(request, request.id, request.body),
  "DELETE /projects/{id}/container/saved-setup": (request) => discardSavedSetup(request, request.id),

  "POST /command-suggestions": (request) => suggestProjectCommands(request, request.body),
  "POST /samples": createSample,
} satisfies Partial<Handlers>;
