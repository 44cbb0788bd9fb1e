import { type RunnerHello, type RunnerNotice, runnerHelloSchema } from "../../core/contracts/runner.ts";
import { acceptSocket, closeSocket, isOpen, socketsHeldBy } from "../base/subscribers.ts";

const RUNNER_TAG = "runner";

export const RUNNER_CONNECT_URL = "https://object/runner";

/** The runners' WebSockets. Each stores its runner's `hello` message, which so survives hibernation. */
export class RunnerSockets {
  readonly #ctx: DurableObjectState;

  constructor(ctx: DurableObjectState) {
    this.#ctx = ctx;
  }

  accept(request: Request): Response {
    return acceptSocket(this.#ctx, RUNNER_TAG, request).response;
  }

  isRunner(socket: WebSocket): boolean {
    return this.#ctx.getTags(socket).includes(RUNNER_TAG);
  }

  /** Reads a hello, and makes this socket the runner's only one. */
  greet(socket: WebSocket, message: string | ArrayBuffer): RunnerHello | undefined {
    let hello: RunnerHello;
    try {
      hello = runnerHelloSchema.parse(JSON.parse(String(message)));
    } catch {
      closeSocket(socket, 1008, "Expected a hello.");
      return undefined;
    }
    for (const other of this.#connections()) {
      if (other.socket !== socket && other.hello.runnerId === hello.runnerId)
        closeSocket(other.socket, 1000, "Replaced.");
    }
    socket.serializeAttachment(hello);
    return hello;
  }

  connected(): RunnerHello[] {
    return this.#connections().map(({ hello }) => hello);
  }

  /** The ids of the runners that connected with this token. */
  heldBy(credentialId: string): string[] {
    const held = socketsHeldBy(this.#ctx, credentialId);
    return this.#connections().flatMap(({ socket, hello }) => (held.includes(socket) ? hello.runnerId : []));
  }

  /** Delivery is not guaranteed. A reconnect, a heartbeat or the end of the lease makes up for a lost notice. */
  send(runnerId: string, notice: RunnerNotice): void {
    this.#socketOf(runnerId)?.send(JSON.stringify(notice));
  }

  disconnect(runnerId: string): void {
    const socket = this.#socketOf(runnerId);
    if (socket) closeSocket(socket, 1001, "An offer went unanswered.");
  }

  #socketOf(runnerId: string): WebSocket | undefined {
    return this.#connections().find(({ hello }) => hello.runnerId === runnerId)?.socket;
  }

  #connections() {
    return this.#ctx.getWebSockets(RUNNER_TAG).flatMap((socket) => {
      const hello = socket.deserializeAttachment() as RunnerHello | null;
      return hello && isOpen(socket) ? [{ socket, hello }] : [];
    });
  }
}
