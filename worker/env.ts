import type { ServerSettings } from "../core/settings.ts";
import type { GitHubObject } from "../durable-objects/github.ts";
import type { InitiativeObject } from "../durable-objects/initiative.ts";
import type { PreviewObject } from "../durable-objects/preview.ts";
import type { SandboxObject } from "../durable-objects/sandbox.ts";
import type { WorkspaceObject } from "../durable-objects/workspace.ts";

export type Env = ServerSettings & {
  DB: D1Database;
  ARTIFACTS: R2Bucket;
  ASSETS: Fetcher;
  PREVIEW: DurableObjectNamespace<PreviewObject>;
  INITIATIVE: DurableObjectNamespace<InitiativeObject>;
  GITHUB: DurableObjectNamespace<GitHubObject>;
  WORKSPACE: DurableObjectNamespace<WorkspaceObject>;
  SANDBOX: DurableObjectNamespace<SandboxObject>;
};
