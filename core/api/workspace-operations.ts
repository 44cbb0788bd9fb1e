import { z } from "zod";
import { feedQuery, listQuery, pageOf } from "../contracts/common.ts";
import { diagnosticsSchema } from "../contracts/diagnostics.ts";
import { workspaceEventSchema } from "../contracts/events.ts";
import {
  accountSchema,
  accountStatuses,
  createAccountSchema,
  createProjectSchema,
  projectSchema,
  putSecretSchema,
  runnerSchema,
  secretSchema,
  statusSchema,
  updateAccountSchema,
  updateProjectSchema,
  updateWorkspaceSchema,
  workspaceSchema,
} from "../contracts/workspace.ts";
import { change, creation, listing, type Operations } from "./operation.ts";

export const workspaceOperations = {
  "GET /health": {
    summary: "Check that the server is up",
    public: true,
    response: z.object({ status: z.literal("ok") }),
  },
  "GET /status": { summary: "The workspace at a glance", response: statusSchema },
  "GET /diagnostics": {
    summary: "Check the installation and the workspace, and say how to mend what is wrong",
    scope: "admin",
    response: diagnosticsSchema,
  },
  "GET /workspace": { summary: "Read the workspace's settings and spend", response: workspaceSchema },
  "PATCH /workspace": {
    ...change("Change the workspace's settings", updateWorkspaceSchema, workspaceSchema),
    scope: "admin",
  },
  "GET /events": {
    summary: "Read or follow the workspace's latest 5,000 events; a gap in `seq` means that older ones are gone",
    query: feedQuery,
    response: pageOf(workspaceEventSchema),
    stream: true,
  },
  "GET /runners/connect": { summary: "A runner's WebSocket, over which it is offered runs", scope: "runner" },
  "GET /runners": { summary: "List connected runners", response: pageOf(runnerSchema) },

  "POST /projects": { summary: "Add a repository", body: createProjectSchema, response: projectSchema, created: true },
  "GET /projects": listing(
    "List projects",
    projectSchema,
    listQuery(["createdAt", "name"], { path: z.string().optional(), url: z.string().optional() }),
  ),
  "GET /projects/{id}": { summary: "Read a project", response: projectSchema },
  "PATCH /projects/{id}": {
    summary: "Change a project; work that waited on its faults tries again",
    body: updateProjectSchema,
    response: projectSchema,
  },
  "DELETE /projects/{id}": { summary: "Remove a project that has no initiatives" },
  "GET /projects/{id}/secrets": { summary: "List the names of a project's secrets", response: pageOf(secretSchema) },
  "PUT /projects/{id}/secrets/{name}": { ...change("Set a secret", putSecretSchema, secretSchema), scope: "admin" },
  "DELETE /projects/{id}/secrets/{name}": { summary: "Remove a secret", scope: "admin" },

  "POST /accounts": { ...creation("Add a model API key", createAccountSchema, accountSchema), scope: "admin" },
  "GET /accounts": listing(
    "List accounts, in the order in which they are used",
    accountSchema,
    listQuery(["createdAt", "name"], { status: z.enum(accountStatuses).optional() }),
  ),
  "GET /accounts/{id}": { summary: "Read an account", response: accountSchema },
  "PATCH /accounts/{id}": {
    summary: "Change an account; any edit, even an empty one, makes it active again",
    scope: "admin",
    body: updateAccountSchema,
    response: accountSchema,
  },
  "DELETE /accounts/{id}": { summary: "Remove an account", scope: "admin" },
} as const satisfies Operations;
