import { invalid } from "../../core/errors.ts";
import { takesWebhooks, webhookUrl } from "../../core/github/app-setup.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { findApp } from "../../durable-objects/github/app.ts";
import { explain } from "../../durable-objects/github/clients.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { callGitHubObject, unwrap } from "../../durable-objects/shared/objects.ts";
import { publicOrigin } from "../auth/origin.ts";
import { hasAppSignIn, linkInstallation, listInstallations, unlinkInstallation } from "../github/installations.ts";
import { disconnectRepository, listChoices, listRepositories, pickRepository } from "../github/repositories.ts";
import { beginApp, describeApp, finishApp, forgetApp, isOperator } from "../github/setup.ts";
import { takeDelivery } from "../github/webhook.ts";
import type { Handlers } from "../http/api-request.ts";
import { wholeList } from "../services/lists.ts";

export const githubRoutes = {
  "GET /github": async (request) => {
    const app = await findApp(request);
    const origin = publicOrigin(request.env, request.request);
    return {
      app: app ? await describeApp(request, app) : null,
      webhookUrl: takesWebhooks(origin) ? webhookUrl(origin) : null,
      isOperator: isOperator(request),
      needsToken: !(app && (await hasAppSignIn(request))),
    };
  },
  "POST /github/app-manifest": (request) => beginApp(request, request.body),
  "POST /github/app": (request) => finishApp(request, request.body),
  "DELETE /github/app": forgetApp,

  "POST /github/installations": (request) => linkInstallation(request, request.body).catch(explain),
  "GET /github/installations": (request) => listInstallations(request).then(wholeList),
  "DELETE /github/installations/{id}": (request) => unlinkInstallation(request, request.id),
  "POST /github/installations/{id}/choices": (request) =>
    listChoices(request, request.id, request.body.token).then(wholeList, explain),

  "POST /github/repositories": (request) => pickRepository(request, request.body).catch(explain),
  "GET /github/repositories": (request) => listRepositories(request).then(wholeList),
  "DELETE /github/repositories/{id}": (request) => disconnectRepository(request, request.id),

  "POST /initiatives/{id}/pull-request": async (request) => {
    const { id, projectId, headSha, pullRequest } = await readRow(request, initiativeTable, request.id);
    if (!headSha && !pullRequest) throw invalid("No task has been merged yet, so there is nothing to propose.");
    const project = { workspaceId: request.workspaceId, projectId };
    unwrap(await callGitHubObject(request.env, project, (object) => object.openNow(id)));
    return readRow(request, initiativeTable, id);
  },
  "POST /github/webhook": (request) => takeDelivery(request, request.request),
} satisfies Partial<Handlers>;
