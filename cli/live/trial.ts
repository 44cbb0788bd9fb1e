/** What the live checks share. They drive the product through its API, as a user would, and remove what they made. */
import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import type { ApiClient } from "../../core/api/client.ts";
import { type Finding, problem } from "../../core/contracts/diagnostics.ts";
import type { Initiative } from "../../core/contracts/initiative.ts";
import { messageOf } from "../../core/errors.ts";
import { head } from "../../core/text.ts";

const POLL_MS = 500;
/** A container's first start, with the pull of its image, can take minutes. */
const PATIENCE_MS = 10 * 60_000;

export type LiveFinding = Omit<Finding, "status"> & { status: Finding["status"] | "skipped" };
export type LiveResult = Omit<LiveFinding, "subject">;

export const skipped = (detail: string, remedy: string | null): LiveResult => ({ status: "skipped", detail, remedy });

type TrialTask = { category?: "research"; command?: string; description?: string };

export class Trial {
  readonly api: ApiClient;
  readonly #signal: AbortSignal;
  readonly #made: { what: string; remove(): Promise<unknown> }[] = [];

  constructor(api: ApiClient, signal: AbortSignal) {
    this.api = api;
    this.#signal = signal;
  }

  /** A name that nothing of the user's has, and that says where it came from should it ever be left behind. */
  newName(): string {
    return `Live check ${randomUUID().slice(0, 8)}`;
  }

  willRemove(what: string, remove: () => Promise<unknown>): void {
    this.#made.push({ what, remove });
  }

  async addProject(location: { path: string } | { url: string; credential?: string }): Promise<string> {
    const { id, name } = await this.api.call("POST /projects", { body: { name: this.newName(), ...location } });
    this.willRemove(`the project "${name}"`, () => this.api.call("DELETE /projects/{id}", { id }));
    return id;
  }

  /** `onCreated` comes before anything runs, and what it has removed goes after the initiative has stopped. */
  async start(
    settings: { projectId: string; budgetUsd: number; model?: string },
    task: TrialTask,
    onCreated?: (initiative: Initiative) => void,
  ): Promise<Initiative> {
    const initiative = await this.api.call("POST /initiatives", { body: { name: this.newName(), ...settings } });
    const { id, name } = initiative;
    onCreated?.(initiative);
    this.willRemove(`the initiative "${name}"`, () => this.api.call("DELETE /initiatives/{id}", { id }));
    await this.api.call("POST /initiatives/{id}/tasks", { id, body: { name, ...task } });
    return this.api.call("POST /initiatives/{id}/start", { id });
  }

  inbox({ id }: Initiative) {
    return this.api.all("GET /messages", { query: { initiativeId: id, open: true } });
  }

  /** Whatever stops the work reaches the inbox, so that is what a wait fails with. */
  async waitFor<Value>(initiative: Initiative, what: string, find: () => Promise<Value | undefined>): Promise<Value> {
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      if (this.#signal.aborted) throw new Error("It was interrupted.");
      const found = await find();
      if (found !== undefined) return found;
      const obstacle = (await this.inbox(initiative)).find(({ topic }) => topic !== "review" && topic !== "notice");
      if (obstacle) throw new Error(`${obstacle.title}: ${head(obstacle.body, 500)}`);
      if (Date.now() > deadline) throw new Error(`${PATIENCE_MS / 60_000} minutes passed without ${what}.`);
      await delay(POLL_MS);
    }
  }

  finish(initiative: Initiative): Promise<Initiative> {
    return this.waitFor(initiative, "the task's end", async () => {
      const now = await this.api.call("GET /initiatives/{id}", { id: initiative.id });
      return now.mode === "review" ? now : undefined;
    });
  }

  /** Removes the newest first, and goes on past a failure. Returns a finding for each thing that is left. */
  async cleanUp(): Promise<Finding[]> {
    const left: Finding[] = [];
    for (const { what, remove } of this.#made.splice(0).reverse()) {
      await remove().catch((error: unknown) => {
        left.push({ subject: "Live clean-up", ...problem(messageOf(error), `Remove ${what} yourself.`) });
      });
    }
    return left;
  }
}
