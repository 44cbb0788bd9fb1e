/** Copies Claude Code's session file into the journal as it grows, and writes it back to resume. */

import { randomUUID } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { waitUntil } from "../../timing.ts";
import type { AgentControl } from "../external/control.ts";
import { maskStrings } from "../external/mask-strings.ts";
import type { QueryOptions, SessionEntry } from "./sdk.ts";

const MIRROR_WAIT_MS = 10_000;
/** Names the folder of its session files, which would otherwise depend on where the clone is. */
export const PROJECT_NAME = "coxswain";

export class SessionMirror {
  readonly #control: AgentControl<SessionEntry>;
  /** The uuids of mirrored entries, and the ids of the tool calls whose results they hold. */
  readonly #seen = new Set<string>();
  #awaited: string | undefined;

  constructor(control: AgentControl<SessionEntry>) {
    this.#control = control;
    for (const entry of control.journal.own) this.#note(entry);
  }

  /**
   * Writes the stored session into a new configuration folder. Asked to resume, the SDK would copy this machine's
   * Claude credentials there too, so the resume flag is passed straight to the program.
   */
  async restore(configFolder: string): Promise<Pick<QueryOptions, "sessionStore" | "sessionStoreFlush" | "extraArgs">> {
    const entries = this.#control.journal.own;
    const sessionId = randomUUID();
    const folder = join(configFolder, "projects", PROJECT_NAME);
    await mkdir(folder, { recursive: true });
    const lines = entries.map((entry) => `${JSON.stringify(entry.sessionId ? { ...entry, sessionId } : entry)}\n`);
    const resumes = entries.some(({ type }) => type === "user");
    if (resumes) await writeFile(join(folder, `${sessionId}.jsonl`), lines.join(""));
    return {
      sessionStore: {
        append: async ({ subpath }, batch) => this.#append(batch, subpath === undefined),
        load: async () => null,
      },
      sessionStoreFlush: "eager",
      extraArgs: resumes ? { resume: sessionId } : { "session-id": sessionId },
    };
  }

  /** The next `caughtUp` waits for this entry. */
  expect(uuid: string): void {
    this.#awaited = uuid;
  }

  caughtUp(callIds: string[]): Promise<boolean> {
    const hasAll = () => [...callIds, this.#awaited].every((id) => id === undefined || this.#seen.has(id));
    return waitUntil(hasAll, MIRROR_WAIT_MS, this.#control.context.signal);
  }

  /** A subagent's entries are not kept: only its report, in the main session, is ever read again. */
  #append(batch: SessionEntry[], isMain: boolean): void {
    const { journal, context } = this.#control;
    for (const entry of batch) {
      if (entry.uuid && this.#seen.has(entry.uuid)) continue;
      this.#note(entry);
      if (isMain) journal.record(entry.type === "assistant" ? entry : maskStrings(entry, context.mask));
    }
  }

  #note({ uuid, message }: SessionEntry): void {
    if (uuid) this.#seen.add(uuid);
    for (const block of Array.isArray(message?.content) ? message.content : []) {
      if (block.type === "tool_result") this.#seen.add(block.tool_use_id);
    }
  }
}
