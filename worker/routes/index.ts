import type { Handlers } from "../http/api-request.ts";
import { accountRoutes } from "./accounts.ts";
import { agentRoutes } from "./agents.ts";
import { feedRoutes } from "./feeds.ts";
import { forkRoutes } from "./forks.ts";
import { githubRoutes } from "./github.ts";
import { initiativeRoutes } from "./initiatives.ts";
import { meRoutes } from "./me.ts";
import { messageRoutes } from "./messages.ts";
import { phaseRoutes } from "./phases.ts";
import { planningRoutes } from "./planning.ts";
import { previewRoutes } from "./previews.ts";
import { profileRoutes } from "./profiles.ts";
import { projectRoutes } from "./projects.ts";
import { reviewRoutes } from "./review.ts";
import { taskRoutes } from "./tasks.ts";
import { teamRoutes } from "./team.ts";
import { webhookRoutes } from "./webhooks.ts";
import { workspaceRoutes } from "./workspace.ts";

/** The type checker refuses an operation that has no handler. */
export const handlers: Handlers = {
  ...workspaceRoutes,
  ...meRoutes,
  ...teamRoutes,
  ...webhookRoutes,
  ...projectRoutes,
  ...accountRoutes,
  ...initiativeRoutes,
  ...phaseRoutes,
  ...taskRoutes,
  ...agentRoutes,
  ...forkRoutes,
  ...feedRoutes,
  ...messageRoutes,
  ...planningRoutes,
  ...profileRoutes,
  ...reviewRoutes,
  ...previewRoutes,
  ...githubRoutes,
};
