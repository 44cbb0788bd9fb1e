import { agentOperations } from "./agent-operations.ts";
import { appOperations } from "./app-operations.ts";
import { containerOperations } from "./container-operations.ts";
import { forkOperations } from "./fork-operations.ts";
import { githubOperations } from "./github-operations.ts";
import { initiativeOperations } from "./initiative-operations.ts";
import { planningOperations } from "./planning-operations.ts";
import { previewOperations } from "./preview-operations.ts";
import { profileOperations } from "./profile-operations.ts";
import { reviewOperations } from "./review-operations.ts";
import { teamOperations } from "./team-operations.ts";
import { tokenOperations } from "./token-operations.ts";
import { webhookOperations } from "./webhook-operations.ts";
import { workspaceOperations } from "./workspace-operations.ts";

export const operations = {
  ...workspaceOperations,
  ...tokenOperations,
  ...teamOperations,
  ...webhookOperations,
  ...initiativeOperations,
  ...agentOperations,
  ...forkOperations,
  ...planningOperations,
  ...profileOperations,
  ...reviewOperations,
  ...previewOperations,
  ...githubOperations,
  ...appOperations,
  ...containerOperations,
};

export type Api = typeof operations;
export type Route = keyof Api;
