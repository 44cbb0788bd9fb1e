import { once } from "node:events";
import { WebSocket } from "ws";
import { backoffMs } from "../../../core/backoff.ts";
import { messageOf } from "../../../core/errors.ts";
import { MAX_FRAME_BYTES, Tunnel } from "../../../core/preview/tunnel.ts";
import type { RunChannel } from "../../context.ts";
import { watchLiveness } from "../../network.ts";
import { pause } from "../../timing.ts";
import { forwardToApp } from "./forward.ts";
import type { Listener } from "./listener.ts";

const BACKOFF = { firstMs: 100, maxMs: 3000, jitter: 0.25 };
const HANDSHAKE_TIMEOUT_MS = 20_000;
/** Over a minute of tries. A server that stays down for longer has ended the lease. */
const MAX_FAILURES = 40;

type Options = { channel: RunChannel; app: Listener; signal: AbortSignal; onFirstOpen(): Promise<void> };

/** Keeps a WebSocket open to the server for the preview's traffic, reconnecting until the signal aborts. */
export async function keepTunnel({ channel, app, signal, onFirstOpen }: Options): Promise<void> {
  let announced: Promise<void> | undefined;
  for (let failures = 0; !signal.aborted; await pause(backoffMs(failures + 1, BACKOFF), signal)) {
    const { socket, closed } = dial(channel, app, signal);
    try {
      await once(socket, "open");
    } catch (error) {
      if (++failures < MAX_FAILURES) continue;
      throw new Error(`Its runner could not open a WebSocket to the server: ${messageOf(error)}`);
    }
    failures = 0;
    announced ??= onFirstOpen();
    await Promise.all([announced, closed]);
  }
}

function dial(channel: RunChannel, app: Listener, signal: AbortSignal) {
  const socket = new WebSocket(`${channel.url.replace(/^http/, "ws")}/tunnel`, {
    headers: { authorization: `Bearer ${channel.token}` },
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    maxPayload: MAX_FRAME_BYTES,
    perMessageDeflate: false,
  });
  const tunnel = new Tunnel(
    (frame) => socket.send(frame),
    (stream) => void forwardToApp(stream, app),
  );
  const hangUp = () => socket.terminate();
  signal.addEventListener("abort", hangUp);
  // A close follows every error.
  socket.on("error", () => {});
  socket.on("open", () => watchLiveness(socket));
  socket.on("message", (data: Buffer, isBinary) => isBinary && tunnel.receive(data));
  const closed = new Promise((resolve) => socket.once("close", resolve)).then(() => {
    signal.removeEventListener("abort", hangUp);
    tunnel.drop();
  });
  return { socket, closed };
}
