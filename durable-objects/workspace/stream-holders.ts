import { newId } from "../../core/tables/columns.ts";
import type { WorkspaceStore } from "../../core/tables/store.ts";
import { retryAt } from "../base/alarm.ts";

export type Holder = { credentialId: string; userId: string };
export type HeldStream = Holder & { initiativeId: string | null; closeAt: number | null };

/** Knows in which objects each token and session has had streams, and closes them when its access ends. */
export class StreamHolders {
  readonly #table: WorkspaceStore["streamHolder"];
  readonly #close: (stream: HeldStream) => Promise<boolean>;

  /** `close` says whether it succeeded. */
  constructor(store: WorkspaceStore, close: (stream: HeldStream) => Promise<boolean>) {
    this.#table = store.streamHolder;
    this.#close = close;
  }

  hold(stream: HeldStream): void {
    this.#table.put({ ...stream, id: `${stream.credentialId} ${stream.initiativeId}` });
  }

  /** Under a new id, so that a stream opened in the meantime is neither mistaken for these nor forgotten with them. */
  markForClosing(holder: Partial<Holder>): void {
    for (const { id } of this.#table.find(holder)) this.#table.update(id, { id: newId(), closeAt: Date.now() });
  }

  async closeDue(): Promise<void> {
    for (const stream of this.#table.find({ closeAt: { atMost: Date.now() } })) {
      this.#table.update(stream.id, { closeAt: retryAt(0) });
      if (await this.#close(stream)) this.#table.delete({ id: stream.id });
    }
  }

  nextDue(): number | undefined {
    return this.#table.find({ closeAt: { above: 0 } }, { orderBy: ["closeAt"], limit: 1 })[0]?.closeAt ?? undefined;
  }
}
