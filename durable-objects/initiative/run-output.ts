/** Stores the large parts of runs' reports (output and conversations) in R2, and reads transcripts back. */
import type { OutputEntry, TranscriptEntry } from "../../core/contracts/agent.ts";
import type { Report } from "../../core/contracts/runner.ts";
import type { StoredOutput } from "../../core/engine/agents/checkpoints.ts";
import type { StoredReport } from "../../core/engine/runs/run-kind.ts";
import type { InitiativeStore } from "../../core/tables/store.ts";
import { head } from "../../core/text.ts";
import { artifactKey, type InitiativeAddress, outputPrefix } from "../shared/artifacts.ts";

/** A Worker may wait on six responses at once. */
const PARALLEL_READS = 6;

/** Keys come from the report's number, so storing a resent report writes the same object. */
export async function storeBulk(
  bucket: R2Bucket,
  address: InitiativeAddress,
  runId: string,
  seq: number,
  report: Report,
): Promise<StoredReport> {
  async function storeOutput(entries: OutputEntry[]): Promise<StoredOutput> {
    const chunk = `${runId}/${seq}`;
    await bucket.put(outputPrefix(address) + chunk, JSON.stringify(entries));
    return { type: "output", chunk, entryCount: entries.length, gist: gistOf(entries) };
  }
  if (report.type === "output") return storeOutput(report.entries);
  if (report.type !== "checkpoint") return report;
  const { entries, output, ...checkpoint } = report;
  const conversation = entries.length > 0 ? `${runId}/conversation-${seq}.json` : null;
  const [storedOutput] = await Promise.all([
    output && storeOutput(output),
    conversation && bucket.put(artifactKey(address, conversation), JSON.stringify(entries)),
  ]);
  return { ...checkpoint, conversation, output: storedOutput };
}

/** A few words by which a person can tell one turn from another. */
function gistOf(entries: readonly OutputEntry[]): string | undefined {
  const last = entries.findLast(({ type }) => type === "tool_call" || type === "text");
  return last && head(`${last.tool ?? ""} ${last.text}`.replace(/\s+/g, " ").trim(), 80);
}

export async function readOutput(
  bucket: R2Bucket,
  store: InitiativeStore,
  { streamId, after, limit, ...address }: InitiativeAddress & { streamId: string; after: number; limit: number },
): Promise<TranscriptEntry[]> {
  const chunks = store.outputChunk
    .find({ streamId, lastSeq: { above: after } }, { orderBy: ["lastSeq"], limit })
    .filter((chunk) => chunk.firstSeq <= after + limit);
  const entries: TranscriptEntry[] = [];
  for (let start = 0; start < chunks.length; start += PARALLEL_READS) {
    const reads = chunks.slice(start, start + PARALLEL_READS).map(async (chunk) => {
      const stored = await (await bucket.get(outputPrefix(address) + chunk.id))?.json<OutputEntry[]>();
      return (stored ?? []).map((entry, index) => ({ seq: chunk.firstSeq + index, ...entry }));
    });
    entries.push(...(await Promise.all(reads)).flat());
  }
  return entries.filter(({ seq }) => seq > after && seq <= after + limit);
}
