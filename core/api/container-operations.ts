import {
  containersSchema,
  projectContainerSchema,
  updateContainersSchema,
  updateProjectContainerSchema,
} from "../contracts/containers.ts";
import type { Operations } from "./operation.ts";

export const containerOperations = {
  "GET /containers": { summary: "Read where runs go, and how many are in containers", response: containersSchema },
  "PATCH /containers": {
    summary: "Change where runs go, and the size and number of containers; runs under way stay as they are",
    scope: "admin",
    body: updateContainersSchema,
    response: containersSchema,
  },
  "GET /projects/{id}/container": {
    summary: "Read the hosts that a project's containers may reach, and its saved setup",
    response: projectContainerSchema,
  },
  "PATCH /projects/{id}/container": {
    summary: "Change them, for containers that start from now on; work that waited on the project's faults tries again",
    scope: "admin",
    body: updateProjectContainerSchema,
    response: projectContainerSchema,
  },
  "DELETE /projects/{id}/container/saved-setup": {
    summary: "Forget a project's saved setup; its next run saves a new one",
    scope: "admin",
  },
} as const satisfies Operations;
