import { AppError, invalid } from "../../core/errors.ts";
import { TUNNEL_URL } from "../../durable-objects/preview/object.ts";
import type { RunAddress } from "../../durable-objects/shared/run-tokens.ts";
import type { RunRequest } from "../run/request.ts";

export const previewObject = (env: Env, { workspaceId, initiativeId, runId }: RunAddress) =>
  env.PREVIEW.getByName(`${workspaceId}:${initiativeId}:${runId}`);

export async function openTunnel(run: RunRequest): Promise<Response> {
  const { kind } = await run.sendAction("describeRun", { runId: run.runId });
  if (kind !== "preview") throw new AppError("FORBIDDEN", "Only a preview's run may open a tunnel.");
  if (run.request.headers.get("upgrade")?.toLowerCase() !== "websocket") throw invalid("A tunnel is a WebSocket.");
  return previewObject(run.env, run).fetch(TUNNEL_URL, { headers: { upgrade: "websocket" } });
}
