/** Starting and opening previews. `worker/previews/` serves them. */

import { invalid } from "../../core/errors.ts";
import { initiativeTable, previewTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import type { BaseRequest } from "../http/api-request.ts";
import { ENTRANCE_PATH, issuePass, visitorOf } from "../previews/grants.ts";
import { previewBase } from "../previews/hosts.ts";

export async function previewCommandOf(request: BaseRequest, initiativeId: string): Promise<string> {
  const { projectId } = await readRow(request, initiativeTable, initiativeId);
  // This throws if the server has no domain for previews, so that none is started that could not be opened.
  previewBase(request.env, request.request);
  const { name, previewCommand } = await readRow(request, projectTable, projectId);
  if (previewCommand !== null) return previewCommand;
  const advice = "Set one in its settings, or with `cw project update --preview`.";
  throw invalid(`The project "${name}" has no preview command. ${advice}`);
}

export async function grantPreview(request: BaseRequest, id: string) {
  const { status, message } = await readRow(request, previewTable, id);
  if (status !== "running")
    throw invalid(`The preview ${status === "building" ? "is still" : "has"} ${status}. ${message}`);
  const { protocol, host } = previewBase(request.env, request.request);
  const { pass, expiresAt } = await issuePass(request.env, "grant", id, visitorOf(request.principal));
  return { url: `${protocol}//${id}.${host}${ENTRANCE_PATH}?grant=${pass}`, expiresAt };
}
