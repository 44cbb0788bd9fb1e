import { useEffect, useState } from "react";
import type { TranscriptEntry } from "../../core/contracts/agent.ts";
import { api } from "../data/api.ts";
import { follow } from "../data/stream.ts";
import { Blocks } from "./blocks.ts";

const KEPT_TRANSCRIPTS = 6;
const PAINT_MS = 50;

export type Source = { route: "GET /agents/{id}/transcript" | "GET /runs/{id}/output"; id: string };

/** The transcripts that were viewed most recently, so that going back to one fetches only what is new. */
const kept = new Map<string, Blocks>();

function blocksOf(id: string): Blocks {
  const blocks = kept.get(id) ?? new Blocks();
  kept.delete(id);
  kept.set(id, blocks);
  for (const old of [...kept.keys()].slice(0, -KEPT_TRANSCRIPTS)) kept.delete(old);
  return blocks;
}

/** Follows a transcript. `data` appears once it has caught up, and is a new object whenever it has grown. */
export function useBlocks({ route, id }: Source) {
  const [data, setData] = useState<{ blocks: Blocks }>();
  const [error, setError] = useState<unknown>();
  const [retries, setRetries] = useState(0);
  useEffect(() => {
    const blocks = blocksOf(id);
    let knownSeq = Number.POSITIVE_INFINITY;
    let isDue = false;
    function show() {
      isDue = false;
      if (blocks.lastSeq >= knownSeq) setData({ blocks });
    }
    api.call(route, { id, query: { limit: 1 } }).then(({ total }) => {
      knownSeq = total;
      show();
    }, setError);
    return follow<TranscriptEntry>({
      url: (after) => api.url(route, { id, query: { after } }),
      after: blocks.lastSeq,
      onItem(entry) {
        // Another view of the same transcript may have added this entry already.
        if (entry.seq > blocks.lastSeq) blocks.add(entry);
        if (!isDue) setTimeout(show, PAINT_MS);
        isDue = true;
      },
    });
  }, [route, id, retries]);
  return { data, error, refetch: () => setRetries(retries + 1) };
}
