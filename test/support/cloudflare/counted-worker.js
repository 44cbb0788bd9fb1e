/** The real Worker, with objects that refuse calls that are too deep, as they would on Cloudflare. */
import * as worker from "../../../worker/index.ts";
import { countingDepth } from "./call-depth.js";

export { ContainerEgress, default } from "../../../worker/index.ts";
export const GitHubObject = countingDepth(worker.GitHubObject);
export const InitiativeObject = countingDepth(worker.InitiativeObject);
export const PreviewObject = countingDepth(worker.PreviewObject);
export const SandboxObject = countingDepth(worker.SandboxObject);
export const WorkspaceObject = countingDepth(worker.WorkspaceObject);
