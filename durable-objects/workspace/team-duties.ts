import type { Logger } from "../../core/log.ts";
import { ONLY_ROW, type WorkspaceStore } from "../../core/tables/store.ts";
import { retryAt } from "../base/alarm.ts";
import { attempt } from "../base/attempt.ts";
import { serially } from "../base/serial.ts";
import type { Env } from "../shared/env.ts";
import { callInitiative } from "../shared/objects.ts";
import { eraseContents, lockEveryoneOut } from "./erasure.ts";
import { type HeldStream, type Holder, StreamHolders } from "./stream-holders.ts";
import { WebhookSender } from "./webhook-sender.ts";

type Workspace = {
  env: Env;
  workspaceId: string;
  store: WorkspaceStore;
  storage: DurableObjectStorage;
  log: Logger;
  rearm(): void;
  webhooksChanged(): void;
  /** Closes what a credential has open in the workspace's own object. */
  closeOwnStreams(credentialId: string): void;
};

/** What the workspace's object does for its people: it closes their streams, sends their webhooks, and deletes it all. */
export class TeamDuties {
  readonly webhooks: WebhookSender;
  readonly #workspace: Workspace;
  readonly #holders: StreamHolders;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.webhooks = new WebhookSender(workspace);
    this.#holders = new StreamHolders(workspace.store, (stream) => this.#attempt(() => this.#close(stream)));
  }

  holdStream(stream: HeldStream): void {
    this.#holders.hold(stream);
    this.#workspace.rearm();
  }

  async closeStreams(holder: Partial<Holder>): Promise<void> {
    this.#holders.markForClosing(holder);
    this.#workspace.rearm();
    await this.#holders.closeDue();
    this.#workspace.rearm();
  }

  /** Once this is stored the deletion will finish, even if this first pass does not. */
  erase(): Promise<void> {
    this.#workspace.store.erasure.put({ id: ONLY_ROW, dueAt: retryAt(3) });
    this.#workspace.rearm();
    return this.#eraseInTurn();
  }

  async alarm(): Promise<void> {
    this.webhooks.sendDue();
    await this.#holders.closeDue();
    const erasure = this.#workspace.store.erasure.get(ONLY_ROW);
    if (erasure && erasure.dueAt <= Date.now()) await this.#attempt(() => this.erase());
  }

  dueTimes(): (number | undefined)[] {
    return [this.#holders.nextDue(), this.#workspace.store.erasure.get(ONLY_ROW)?.dueAt, ...this.webhooks.nextDue()];
  }

  readonly #eraseInTurn = serially(async () => {
    const { store } = this.#workspace;
    if (!store.erasure.get(ONLY_ROW)) return;
    await lockEveryoneOut(this.#workspace);
    store.subscription.delete({});
    await this.closeStreams({});
    if (await this.#attempt(() => eraseContents(this.#workspace))) store.erasure.delete({});
    this.#workspace.rearm();
  });

  async #close({ initiativeId, credentialId }: HeldStream): Promise<void> {
    const { env, workspaceId } = this.#workspace;
    if (initiativeId === null) this.#workspace.closeOwnStreams(credentialId);
    else await callInitiative(env, { workspaceId, initiativeId }, (stub) => stub.closeStreams(credentialId));
  }

  #attempt(job: () => Promise<void>): Promise<boolean> {
    return attempt(this.#workspace.log, "Ending access or deleting failed", job);
  }
}
