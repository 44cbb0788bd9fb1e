import { setTimeout as delay } from "node:timers/promises";
import { type Connection, localConnection } from "../connection.ts";
import { FolderInUseError, runningServer } from "../server/data-folder.ts";

type RunServer = {
  connection: Connection;
  /** True if the server was started for this `cw run`, and stops with it. */
  isEmbedded: boolean;
  /** Rejects when an embedded server has failed for good. */
  failure: Promise<never>;
  /** Aborts when the server belonged to another `cw run`, and has stopped because that one ended. */
  handedOver: AbortSignal;
  stop(): Promise<void>;
};

const CHECK_MS = 250;
/** How long to wait for a data folder whose server is just starting or stopping. */
const FOLDER_WAIT_MS = 60_000;

/** The given server, else the data folder's, else a new one on that folder. */
export async function serverFor(given: Connection | undefined, dataDir: string, slots: number): Promise<RunServer> {
  const deadline = Date.now() + FOLDER_WAIT_MS;
  for (;;) {
    const connection = given ?? localConnection(dataDir);
    if (connection) return borrow(connection, dataDir);
    try {
      const { startEmbeddedServer } = await import("../server/embedded.ts");
      const server = await startEmbeddedServer({ dataDir, port: 0, slots, startedBy: "run" });
      return { ...server, isEmbedded: true, handedOver: new AbortController().signal };
    } catch (error) {
      if (!(error instanceof FolderInUseError) || Date.now() > deadline) throw error;
      await delay(CHECK_MS);
    }
  }
}

function borrow(connection: Connection, dataDir: string): RunServer {
  const handover = new AbortController();
  const isAnotherRuns = () => {
    const server = runningServer(dataDir);
    return server?.url === connection.url && server.startedBy === "run";
  };
  const timer = isAnotherRuns() ? setInterval(() => isAnotherRuns() || handover.abort(), CHECK_MS) : undefined;
  return {
    connection,
    isEmbedded: false,
    failure: new Promise(() => {}),
    handedOver: handover.signal,
    stop: async () => clearInterval(timer),
  };
}
