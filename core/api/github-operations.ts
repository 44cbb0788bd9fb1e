import { z } from "zod";
import { pageOf } from "../contracts/common.ts";
import {
  appManifestSchema,
  finishAppSchema,
  githubAppSchema,
  githubSchema,
  installationSchema,
  linkInstallationSchema,
  listChoicesSchema,
  pickRepositorySchema,
  repositoryChoiceSchema,
  repositorySchema,
  startAppSchema,
} from "../contracts/github.ts";
import { initiativeSchema } from "../contracts/initiative.ts";
import { change, creation, type Operations } from "./operation.ts";

export const githubOperations = {
  "GET /github": { summary: "Read how the server is connected to GitHub", response: githubSchema },
  "POST /github/app-manifest": {
    ...change("Begin to create the server's GitHub App; for its operator", startAppSchema, appManifestSchema),
    scope: "admin",
  },
  "POST /github/app": {
    summary: "Finish creating the App, with the code and state that GitHub sent back",
    scope: "admin",
    body: finishAppSchema,
    response: githubAppSchema,
    created: true,
  },
  "DELETE /github/app": { summary: "Forget the App's keys; for the server's operator", scope: "admin" },

  "POST /github/installations": creation(
    "Link an installation of the App in which you can push to a repository",
    linkInstallationSchema,
    installationSchema,
  ),
  "GET /github/installations": { summary: "List linked installations", response: pageOf(installationSchema) },
  "DELETE /github/installations/{id}": { summary: "Unlink an installation; its projects stay", scope: "admin" },
  "POST /github/installations/{id}/choices": {
    summary: "List the installation's repositories to which you can push",
    body: listChoicesSchema,
    response: pageOf(repositoryChoiceSchema),
  },

  "POST /github/repositories": creation(
    "Pick a repository as a project, or connect the project that already has its address",
    pickRepositorySchema,
    repositorySchema,
  ),
  "GET /github/repositories": { summary: "List picked repositories", response: pageOf(repositorySchema) },
  "DELETE /github/repositories/{id}": { summary: "Disconnect a project from the App; it stays", scope: "admin" },

  "POST /initiatives/{id}/pull-request": {
    summary: "Open the initiative's pull request now, or bring it up to date",
    response: initiativeSchema,
  },
  "POST /github/webhook": {
    summary: "Take a delivery from GitHub, signed in X-Hub-Signature-256",
    public: true,
    rawBody: true,
    response: z.object({ accepted: z.boolean().describe("False for a delivery that is ignored.") }),
  },
} as const satisfies Operations;
