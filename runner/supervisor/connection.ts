import { WebSocket } from "ws";
import { backoffMs } from "../../core/backoff.ts";
import { type RunnerHello, type RunnerNotice, SOCKET_PONG } from "../../core/contracts/runner.ts";
import { messageOf } from "../../core/errors.ts";
import { watchLiveness } from "../network.ts";
import { pause } from "../timing.ts";
import type { Log } from "./log.ts";

const WELCOME_TIMEOUT_MS = 20_000;
const BACKOFF = { firstMs: 100, maxMs: 2000, jitter: 0.25 };

type Options = {
  url: string;
  token: string;
  hello: RunnerHello;
  /** Closes the connection for good. */
  signal: AbortSignal;
  onNotice(notice: RunnerNotice): void;
  log: Log;
};

class TokenRefusedError extends Error {}

/**
 * Resolves once the server has welcomed this runner, and from then on reconnects whenever the socket drops.
 * `closed` resolves after the signal aborts, and rejects if the server comes to refuse the token.
 */
export async function connect(options: Options): Promise<{ closed: Promise<void> }> {
  const socket = await openSocket(options);
  return { closed: stayConnected(socket.closed, options) };
}

async function stayConnected(firstClosed: Promise<void>, options: Options): Promise<void> {
  const { signal, log } = options;
  await firstClosed;
  for (let failures = 1; !signal.aborted; failures++) {
    if (failures === 1) log({ level: "warn", message: "Lost the connection to the server; reconnecting" });
    await pause(backoffMs(failures, BACKOFF), signal);
    if (signal.aborted) return;
    try {
      const socket = await openSocket(options);
      log({ level: "info", message: "Reconnected to the server" });
      failures = 0;
      await socket.closed;
    } catch (error) {
      if (error instanceof TokenRefusedError) throw error;
      log({ level: "debug", message: messageOf(error) });
    }
  }
}

function openSocket({ url, token, hello, signal, onNotice }: Options): Promise<{ closed: Promise<void> }> {
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(`${url.replace(/^http/, "ws")}/api/v1/runners/connect`, {
      headers: { authorization: `Bearer ${token}` },
    });
    const closed = new Promise<void>((done) => socket.once("close", () => done()));
    const end = () => socket.terminate();
    const fail = (error: Error) => {
      reject(error);
      end();
    };
    const unreachable = (why: string) => fail(new Error(`Could not connect to the server at ${url}: ${why}.`));
    const welcomeTimer = setTimeout(() => unreachable("it did not answer"), WELCOME_TIMEOUT_MS);

    signal.addEventListener("abort", end);
    socket.on("error", (error: NodeJS.ErrnoException) => unreachable(error.message || (error.code ?? "no route")));
    socket.on("unexpected-response", (_request, { statusCode }) => {
      if (statusCode !== 401 && statusCode !== 403) return unreachable(`it answered with HTTP ${statusCode}`);
      const why = statusCode === 401 ? "it is wrong or has been revoked" : "it may not connect a runner";
      fail(new TokenRefusedError(`The server at ${url} refused the token: ${why}.`));
    });
    socket.on("open", () => {
      socket.send(JSON.stringify(hello));
      watchLiveness(socket);
    });
    socket.on("message", (data) => {
      const notice = parseNotice(String(data));
      if (notice?.type === "welcome") {
        clearTimeout(welcomeTimer);
        resolve({ closed });
      }
      if (notice) onNotice(notice);
    });
    socket.on("close", (code, reason) => {
      clearTimeout(welcomeTimer);
      signal.removeEventListener("abort", end);
      unreachable(`it closed the connection (${String(reason) || code})`);
    });
  });
}

function parseNotice(text: string): RunnerNotice | null {
  if (text === SOCKET_PONG) return null;
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
