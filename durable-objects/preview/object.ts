import { DurableObject } from "cloudflare:workers";
import pLimit from "p-limit";
import { SOCKET_PONG } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";
import { Tunnel } from "../../core/preview/tunnel.ts";
import { closeSocket, isOpen } from "../base/subscribers.ts";
import type { Env } from "../shared/env.ts";
import { sendAction } from "../shared/objects.ts";
import { exchange, socketPair } from "./exchange.ts";
import { noticePage } from "./notice-page.ts";

/** What the run's own connection asks for. A visitor's request always names the preview's host. */
export const TUNNEL_URL = "https://object/tunnel";

/** With the tunnel's window, this bounds the memory. A dev server's page asks for hundreds of modules at once. */
const MAX_STREAMS = 64;
const MAX_WAITING = 2000;
const TOUCH_EVERY_MS = 30_000;

/** Joins a preview's visitors to its run. It stores nothing: after a restart the run connects again. */
export class PreviewObject extends DurableObject<Env> {
  readonly #inTurn = pLimit(MAX_STREAMS);
  #line: { socket: WebSocket; tunnel: Tunnel } | undefined;
  #touchedAt = 0;

  override async fetch(request: Request): Promise<Response> {
    if (request.url === TUNNEL_URL) return this.#connect();
    if (this.#inTurn.pendingCount >= MAX_WAITING) return noticePage(503, "The preview has too many open requests.");
    void this.#touch();
    return new Promise((respond) => {
      this.#inTurn(async () => {
        if (this.#line) await exchange(this.#line.tunnel.open(), request, respond);
        else respond(noticePage(503, "The preview's runner is not connected. Try again in a moment."));
      }).catch((error: unknown) => respond(noticePage(502, `The app did not answer. ${messageOf(error)}`)));
    });
  }

  #connect(): Response {
    const { client, server: socket } = socketPair();
    const tunnel = new Tunnel((frame) => isOpen(socket) && socket.send(frame));
    const hangUp = (line = { socket, tunnel }) => {
      if (this.#line?.socket === line.socket) this.#line = undefined;
      line.tunnel.drop();
      closeSocket(line.socket);
    };
    if (this.#line) hangUp(this.#line);
    this.#line = { socket, tunnel };
    socket.addEventListener("message", ({ data }) =>
      typeof data === "string" ? socket.send(SOCKET_PONG) : tunnel.receive(new Uint8Array(data)),
    );
    for (const event of ["close", "error"] as const) socket.addEventListener(event, () => hangUp());
    return new Response(null, { status: 101, webSocket: client });
  }

  async #touch(): Promise<void> {
    if (Date.now() - this.#touchedAt < TOUCH_EVERY_MS) return;
    this.#touchedAt = Date.now();
    const [workspaceId = "", initiativeId = "", id = ""] = this.ctx.id.name?.split(":") ?? [];
    // If this is lost, the next one makes up for it long before the preview counts as idle.
    await sendAction(this.env, { workspaceId, initiativeId }, "touchPreview", { id }).catch(() => {});
  }
}
