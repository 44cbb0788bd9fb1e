import { createParser } from "eventsource-parser";
import { ApiError, type ItemOf, isRetryable, readError } from "../core/api/client.ts";
import { pause } from "../runner/timing.ts";
import { type Connection, clientFor, request, UnreachableError } from "./connection.ts";

type FeedRoute = "GET /initiatives/{id}/events" | "GET /agents/{id}/transcript" | "GET /runs/{id}/output";

const RECONNECT_MS = 500;
/** How long to keep trying a server that is down: long enough for a restart or a deploy. */
const OUTAGE_LIMIT_MS = 60_000;

const isPassing = (error: unknown) =>
  error instanceof UnreachableError || (error instanceof ApiError && isRetryable(error.status));

/** Tries again while the server is away, for up to a minute. */
export async function retryWhileUnreachable<Result>(
  attempt: () => Promise<Result>,
  signal: AbortSignal,
): Promise<Result> {
  const deadline = Date.now() + OUTAGE_LIMIT_MS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!isPassing(error) || signal.aborted || Date.now() > deadline) throw error;
      await pause(RECONNECT_MS, signal);
    }
  }
}

/** A numbered stream. `onItem` gets each item after `after` once and in order, however it is read. */
export function openFeed<Route extends FeedRoute>(
  connection: Connection,
  source: { route: Route; id: string; after?: number },
  onItem: (item: ItemOf<Route>) => void,
) {
  const api = clientFor(connection);
  const route: FeedRoute = source.route;
  const { id } = source;
  let after = source.after ?? 0;

  function deliver(item: { seq: number }): void {
    if (item.seq <= after) return;
    after = item.seq;
    onItem(item as ItemOf<Route>);
  }

  async function connect(signal: AbortSignal): Promise<Response> {
    const headers = { authorization: `Bearer ${connection.token}`, accept: "text/event-stream" };
    const response = await request(connection, api.url(route, { id, query: { after } }), { headers, signal });
    if (!response.ok) throw await readError(response);
    return response;
  }

  async function read(response: Response): Promise<void> {
    const parser = createParser({ onEvent: ({ data }) => deliver(JSON.parse(data)) });
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    for (;;) {
      // A connection that breaks is opened again, like one that ends.
      const text = (await reader?.read().catch(() => undefined))?.value;
      if (text === undefined) return;
      parser.feed(text);
    }
  }

  return {
    /** The number of the last item that was passed to `onItem`. */
    position: () => after,

    /** Reads what there is now. */
    async catchUp(): Promise<void> {
      for (;;) {
        const { items } = await api.call(route, { id, query: { after } });
        if (items.length === 0) return;
        for (const item of items) deliver(item);
      }
    },

    /** Reads until `signal` aborts, picking up where it was after a break. */
    async follow(signal: AbortSignal): Promise<void> {
      try {
        while (!signal.aborted) {
          await read(await retryWhileUnreachable(() => connect(signal), signal));
          await pause(RECONNECT_MS, signal);
        }
      } catch (error) {
        if (!signal.aborted) throw error;
      }
    },
  };
}

export type Feed = ReturnType<typeof openFeed>;

const CHECK_MS = 500;

/** Follows a feed until `isOver`, then reads what is left of it. */
export async function followUntil(feed: Feed, isOver: () => Promise<boolean>): Promise<void> {
  const over = new AbortController();
  const watch = async () => {
    while (!over.signal.aborted && !(await retryWhileUnreachable(isOver, over.signal)))
      await pause(CHECK_MS, over.signal);
  };
  await Promise.race([feed.follow(over.signal), watch()]).finally(() => over.abort());
  await feed.catchUp();
}

export async function lastEventSeq(connection: Connection, id: string): Promise<number> {
  const route = "GET /initiatives/{id}/events";
  // Events are numbered from 1 without gaps, so their count is the last one's number.
  return (await clientFor(connection).call(route, { id, query: { limit: 1 } })).total;
}
