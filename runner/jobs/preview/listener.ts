/** Finds where a preview's app listens. What the app prints is not believed: it could name any port on the machine. */
import { once } from "node:events";
import { readdir, readFile, readlink } from "node:fs/promises";
import { type AddressInfo, connect, createServer } from "node:net";
import { pause } from "../../timing.ts";

export type Listener = { host: string; port: number };

const POLL_MS = 250;
/** How often to look for another port. It is used only when seen twice, which gives PORT time to open first. */
const SEARCH_EVERY_POLLS = 6;
/** The system hands out ports from here up. Tools open those for their own use, so they are not the app's. */
const FIRST_EPHEMERAL_PORT = 32_768;
const LISTENING = "0A";
/** The address to connect to, for each loopback or wildcard address as /proc/net spells it. */
const loopbackFor: Record<string, string> = {
  "0100007F": "127.0.0.1",
  "00000000": "127.0.0.1",
  "0000000000000000FFFF00000100007F": "127.0.0.1",
  "00000000000000000000000001000000": "::1",
  "00000000000000000000000000000000": "::1",
};

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

type Search = { port: number; pid(): number | undefined; startTimeoutMs: number; signal: AbortSignal };

/** Prefers `port`. On Linux it also finds another that the process or one of its descendants has opened. */
export async function waitForListener({ port, pid, startTimeoutMs, signal }: Search): Promise<Listener | undefined> {
  const deadline = performance.now() + startTimeoutMs;
  let seen: Listener | undefined;
  for (let polls = 1; !signal.aborted && performance.now() < deadline; polls++) {
    for (const host of ["127.0.0.1", "::1"]) if (await accepts({ host, port })) return { host, port };
    if (polls % SEARCH_EVERY_POLLS === 0) {
      const found = await lowestListenerOf(String(pid()));
      if (found && found.port === seen?.port) return found;
      seen = found;
    }
    await pause(POLL_MS, signal);
  }
  return undefined;
}

async function accepts(listener: Listener): Promise<boolean> {
  const socket = connect(listener);
  try {
    await once(socket, "connect");
    // An unused port can be handed to this very connection, which then reaches itself.
    return socket.localPort !== listener.port;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

// Processes come and go while they are read, and only Linux has /proc.
const read = (path: string) => readFile(path, "latin1").catch(() => "");
const list = (path: string) => readdir(path).catch(() => []);

async function treeOf(root: string): Promise<string[]> {
  const parents = new Map<string, string | undefined>();
  for (const pid of (await list("/proc")).filter((name) => /^\d+$/.test(name)))
    parents.set(pid, /\) \S (\d+) [^)]*$/.exec(await read(`/proc/${pid}/stat`))?.[1]);
  const tree = new Set([root]);
  for (const member of tree) for (const [pid, parent] of parents) if (parent === member) tree.add(pid);
  return [...tree];
}

async function lowestListenerOf(root: string): Promise<Listener | undefined> {
  const owned = new Set<string>();
  for (const pid of await treeOf(root))
    for (const fd of await list(`/proc/${pid}/fd`)) owned.add(await readlink(`/proc/${pid}/fd/${fd}`).catch(() => ""));
  const rows = `${await read("/proc/net/tcp")}${await read("/proc/net/tcp6")}`.split("\n");
  const listeners = rows.flatMap((row) => {
    const columns = row.trim().split(/\s+/);
    const [address = "", hexPort = ""] = columns[1]?.split(":") ?? [];
    const [host, port] = [loopbackFor[address], Number.parseInt(hexPort, 16)];
    const isOurs = columns[3] === LISTENING && owned.has(`socket:[${columns[9]}]`);
    return isOurs && host && port < FIRST_EPHEMERAL_PORT ? [{ host, port }] : [];
  });
  return listeners.sort((a, b) => a.port - b.port)[0];
}
