import { DurableObject } from "cloudflare:workers";
import pLimit from "p-limit";
import { SOCKET_PONG } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";
import { Tunnel, type TunnelStream } from "../../core/preview/tunnel.ts";
import { closeSocket, isOpen } from "../base/subscribers.ts";
import { sendAction } from "../shared/objects.ts";
import { exchange, socketPair } from "./exchange.ts";
import { noticePage } from "./notice-page.ts";
import { VISIT_HEADER, type Visit, watchVisit } from "./visitors.ts";

/** The URL with which a run opens the tunnel. No visitor can ask for it, since their URLs have the preview's host. */
export const TUNNEL_URL = "https://object/tunnel";

/** Requests beyond this many wait their turn, which bounds memory. A dev server's page can ask for hundreds at once. */
const MAX_STREAMS = 64;
const MAX_WAITING = 2000;
const TOUCH_EVERY_MS = 30_000;

/** Joins a preview's visitors to its run. It stores nothing: after a restart the run connects again. */
export class PreviewObject extends DurableObject<Env> {
  readonly #limit = pLimit(MAX_STREAMS);
  #connection: { socket: WebSocket; tunnel: Tunnel } | undefined;
  #touchedAt = 0;

  override async fetch(request: Request): Promise<Response> {
    if (request.url === TUNNEL_URL) return this.#connect();
    if (this.#limit.pendingCount >= MAX_WAITING) return noticePage(503, "The preview has too many open requests.");
    void this.#touch();
    return new Promise((respond) => {
      this.#limit(async () => {
        if (this.#connection) await this.#serve(this.#connection.tunnel.open(), request, respond);
        else respond(noticePage(503, "The preview's runner is not connected. Try again in a moment."));
      }).catch((error: unknown) => respond(noticePage(502, `The app did not answer. ${messageOf(error)}`)));
    });
  }

  async #serve(stream: TunnelStream, request: Request, respond: (response: Response) => void): Promise<void> {
    const visit: Visit = JSON.parse(request.headers.get(VISIT_HEADER) ?? "");
    const stopWatching = watchVisit(this.env, this.#address().id, visit, () => stream.close("Your access has ended."));
    await exchange(stream, request, respond).finally(stopWatching);
  }

  #address() {
    const [workspaceId = "", initiativeId = "", id = ""] = this.ctx.id.name?.split(":") ?? [];
    return { workspaceId, initiativeId, id };
  }

  #connect(): Response {
    const { client, server: socket } = socketPair();
    const tunnel = new Tunnel((frame) => isOpen(socket) && socket.send(frame));
    const hangUp = (line = { socket, tunnel }) => {
      if (this.#connection?.socket === line.socket) this.#connection = undefined;
      line.tunnel.drop();
      closeSocket(line.socket);
    };
    if (this.#connection) hangUp(this.#connection);
    this.#connection = { socket, tunnel };
    socket.addEventListener("message", ({ data }) =>
      typeof data === "string" ? socket.send(SOCKET_PONG) : tunnel.receive(new Uint8Array(data)),
    );
    for (const event of ["close", "error"] as const) socket.addEventListener(event, () => hangUp());
    return new Response(null, { status: 101, webSocket: client });
  }

  async #touch(): Promise<void> {
    if (Date.now() - this.#touchedAt < TOUCH_EVERY_MS) return;
    this.#touchedAt = Date.now();
    const { id, ...initiative } = this.#address();
    // This keeps the preview from stopping as idle. If it fails, the next one comes in good time.
    await sendAction(this.env, initiative, "touchPreview", { id }).catch(() => {});
  }
}
