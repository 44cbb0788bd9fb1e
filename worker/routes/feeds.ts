import type { TranscriptEntry } from "../../core/contracts/agent.ts";
import type { Paged } from "../../core/contracts/common.ts";
import type { InitiativeEvent } from "../../core/contracts/events.ts";
import { streamOf } from "../../core/engine/agents/checkpoints.ts";
import { agentTable, initiativeTable, runTable } from "../../core/tables/replicated.ts";
import { taskViewTable } from "../../core/tables/task-view.ts";
import { EVENT_FEED } from "../../durable-objects/base/subscribers.ts";
import type { InitiativeAddress } from "../../durable-objects/shared/artifacts.ts";
import { readRow } from "../../durable-objects/shared/database.ts";
import { callInitiative, callWorkspace } from "../../durable-objects/shared/objects.ts";
import { type BaseRequest, type Handlers, locate } from "../http/api-request.ts";
import { openStream, wantsStream } from "../http/streams.ts";

type FeedRequest = BaseRequest & { query: { after: number; page: number; limit: number } };

/** Serves a feed as a stream or as a page. A page's `total` counts the items after `after`. */
async function serveFeed<Item>(
  caller: FeedRequest,
  address: InitiativeAddress,
  feed: string,
): Promise<Response | Paged<Item>> {
  const { env, request, query } = caller;
  const { after, page, limit } = query;
  if (wantsStream(request)) return openStream(caller, address.initiativeId, feed, after);
  const { items, lastSeq } = await callInitiative(env, address, (stub) =>
    stub.readFeed(feed, after + (page - 1) * limit, limit),
  );
  return { items: items as Item[], total: Math.max(0, lastSeq - after), page, limit };
}

export const feedRoutes = {
  "GET /initiatives/{id}/events": async (request) =>
    serveFeed<InitiativeEvent>(request, await locate(request, initiativeTable, request.id), EVENT_FEED),

  "GET /agents/{id}/transcript": async (request) =>
    serveFeed<TranscriptEntry>(request, await locate(request, agentTable, request.id), request.id),

  "GET /runs/{id}/output": async (request) => {
    const run = await readRow(request, runTable, request.id);
    return serveFeed<TranscriptEntry>(request, run, streamOf(run));
  },

  "GET /tasks/{id}/events": async (request) => {
    const { after, page, limit } = request.query;
    const address = await locate(request, taskViewTable, request.id);
    const offset = (page - 1) * limit;
    const found = await callInitiative(request.env, address, (stub) =>
      stub.readTaskEvents(request.id, after, offset, limit),
    );
    return { ...found, page, limit };
  },

  "GET /events": async (caller) => {
    const { env, workspaceId, request, query } = caller;
    const { after, page, limit } = query;
    if (wantsStream(request)) return openStream(caller, null, EVENT_FEED, after);
    const found = await callWorkspace(env, workspaceId, (stub) => stub.readEvents(after, (page - 1) * limit, limit));
    return { ...found, page, limit };
  },
} satisfies Partial<Handlers>;
