import { Hono } from "hono";
import { API_PREFIX } from "../core/api/client.ts";
import { AppError } from "../core/errors.ts";
import { RESEAL_PATH } from "../core/master-keys.ts";
import { checkLocalHost } from "./auth/origin.ts";
import { signInRoutes } from "./auth/sign-in.ts";
import { MANIFEST_PAGE, manifestPage } from "./github/manifest-page.ts";
import { api } from "./http/api.ts";
import { type AppEnv, errorResponse, trackRequest } from "./http/context.ts";
import { skipLocalCompression } from "./http/local-compression.ts";
import { serveMcp } from "./http/mcp.ts";
import { serveWebApp } from "./http/web-app.ts";
import { servePreviews } from "./previews/serve.ts";
import { runRoutes } from "./run/routes.ts";
import { resealRoute } from "./services/rotation.ts";

export { GitHubObject } from "../durable-objects/github/object.ts";
export { InitiativeObject } from "../durable-objects/initiative/object.ts";
export { PreviewObject } from "../durable-objects/preview/object.ts";
export { SandboxObject } from "../durable-objects/sandbox/object.ts";
export { WorkspaceObject } from "../durable-objects/workspace/object.ts";
export { ContainerEgress } from "./containers/egress.ts";

const app = new Hono<AppEnv>();

app.use(servePreviews);
app.use(serveWebApp);
app.use(skipLocalCompression);
app.use(trackRequest);
app.use(checkLocalHost);
app.route(API_PREFIX, api);
app.route("/", signInRoutes);
app.get(MANIFEST_PAGE, manifestPage);
app.post(RESEAL_PATH, resealRoute);
app.route("/run", runRoutes);
app.all("/mcp", (c) => serveMcp(c, (request) => app.fetch(request, c.env, c.executionCtx)));
app.notFound((c) => errorResponse(c, new AppError("NOT_FOUND", `There is no route ${c.req.method} ${c.req.path}.`)));
app.onError((error, c) => errorResponse(c, error));

export default app;
