import pLimit from "p-limit";
import type { MergeCandidate } from "../../../core/contracts/runner.ts";
import type { Rejection } from "../../../core/merge-batch.ts";
import type { Store } from "../../git/store.ts";
import { type LoadedWork, loadWork, UnusableWorkError } from "../../git/work.ts";
import { screenWork } from "./screen.ts";

const PARALLEL_LOADS = 4;

type Screened = LoadedWork & { rejection: Rejection | null };

/** The results that a merge must accept or reject. Each is loaded into the store and screened once. */
export class Candidates {
  readonly all: MergeCandidate[] = [];
  readonly #store: Store;
  readonly #screened = new Map<MergeCandidate, Screened>();

  /** Also adds results that are queued while these load, which would otherwise wait for the next merge. */
  static async gather(store: Store, first: MergeCandidate[]): Promise<Candidates> {
    const candidates = new Candidates(store);
    for (let added = first; added.length > 0; ) {
      await candidates.#add(added);
      const known = new Set(candidates.all.map(({ task }) => task.id));
      added = (await store.context.channel.widenBatch()).filter(({ task }) => !known.has(task.id));
    }
    return candidates;
  }

  private constructor(store: Store) {
    this.#store = store;
  }

  async load(result: MergeCandidate): Promise<Screened> {
    const screened = this.#screened.get(result) ?? (await loadAndScreen(this.#store, result));
    this.#screened.set(result, screened);
    return screened;
  }

  /** Loads results in parallel. Fetches cannot overlap, so a result that needs one is loaded later, when applied. */
  async #add(results: MergeCandidate[]): Promise<void> {
    this.all.push(...results);
    await pLimit(PARALLEL_LOADS).map(results, async (result) => {
      if (!result.work.mergedSha && (await this.#store.has(result.work.baseSha))) await this.load(result);
    });
  }
}

async function loadAndScreen(store: Store, { work }: MergeCandidate): Promise<Screened> {
  try {
    const loaded = await loadWork(store, work, { strict: true });
    return { ...loaded, rejection: await screenWork(store, work, loaded.lfsObjects) };
  } catch (error) {
    if (!(error instanceof UnusableWorkError)) throw error;
    return { packBytes: 0, lfsObjects: [], rejection: { reason: "conflict", files: [], log: error.message } };
  }
}
