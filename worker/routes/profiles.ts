import { profileTable } from "../../core/tables/profile.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import type { Handlers } from "../http/api-request.ts";
import { listRows, mapPage } from "../services/lists.ts";
import { createProfile, deleteProfile, editProfile } from "../services/profile-edits.ts";
import { presentProfile, profileOfInitiative, profileOfTask } from "../services/profiles.ts";

export const profileRoutes = {
  "POST /profiles": (request) => createProfile(request, request.body),
  "GET /profiles": async (request) =>
    mapPage(await listRows(request, profileTable, request.query, { search: [profileTable.name] }), presentProfile),
  "GET /profiles/{id}": (request) => readRow(request, profileTable, request.id).then(presentProfile),
  "PATCH /profiles/{id}": (request) => editProfile(request, request.id, request.body),
  "DELETE /profiles/{id}": (request) => deleteProfile(request, request.id),
  "GET /initiatives/{id}/profile": (request) => profileOfInitiative(request, request.id),
  "GET /tasks/{id}/profile": (request) => profileOfTask(request, request.id),
} satisfies Partial<Handlers>;
