import type { ServerSettings } from "../core/settings.ts";
import type { GitHubObject } from "./github/object.ts";
import type { InitiativeObject } from "./initiative/object.ts";
import type { PreviewObject } from "./preview/object.ts";
import type { SandboxObject } from "./sandbox/object.ts";
import type { WorkspaceObject } from "./workspace/object.ts";

declare global {
  /** The server's settings and the bindings of wrangler.toml. It is global, as in the types that Wrangler generates. */
  type Env = ServerSettings & {
    DB: D1Database;
    ARTIFACTS: R2Bucket;
    ASSETS: Fetcher;
    PREVIEW: DurableObjectNamespace<PreviewObject>;
    INITIATIVE: DurableObjectNamespace<InitiativeObject>;
    GITHUB: DurableObjectNamespace<GitHubObject>;
    WORKSPACE: DurableObjectNamespace<WorkspaceObject>;
    SANDBOX: DurableObjectNamespace<SandboxObject>;
  };
}
