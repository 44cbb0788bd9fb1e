import { AppError } from "../../core/errors.ts";
import { closeSocket, HOLDER_HEADER } from "../../durable-objects/base/subscribers.ts";
import { callInitiative, callWorkspace } from "../../durable-objects/shared/objects.ts";
import type { BaseRequest } from "./api-request.ts";
import { authenticate } from "./auth.ts";

/**
 * Opens a socket to an initiative's object, or with null to the workspace's, that is closed when the caller's access ends.
 * Every stream of the API is opened through here.
 */
export async function openHeldSocket(
  caller: BaseRequest,
  initiativeId: string | null,
  url: string,
): Promise<WebSocket> {
  const { env, db, workspaceId, request, principal } = caller;
  const { id: credentialId, expiresAt } = principal.credential;
  const closeAt = expiresAt === null ? null : Date.parse(expiresAt);
  const held = { credentialId, userId: principal.user.id, initiativeId, closeAt };
  await callWorkspace(env, workspaceId, (workspace) => workspace.holdStream(held));
  const connect = (stub: { fetch(upgrade: Request): Promise<Response> }) =>
    stub.fetch(new Request(url, { headers: { upgrade: "websocket", [HOLDER_HEADER]: credentialId } }));
  const { webSocket } = await (initiativeId === null
    ? callWorkspace(env, workspaceId, connect)
    : callInitiative(env, { workspaceId, initiativeId }, connect));
  if (!webSocket) throw new Error("The object did not accept the socket.");
  try {
    // Check again: if access ended while the socket was being opened, there was no socket to close at that time.
    const now = await authenticate(env, db, request);
    if (now.workspaceId !== workspaceId || now.role !== principal.role)
      throw new AppError("FORBIDDEN", "Your role in this workspace has just changed.");
    return webSocket;
  } catch (error) {
    webSocket.accept();
    closeSocket(webSocket);
    throw error;
  }
}
