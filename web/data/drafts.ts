/** Edits that the server does not have yet, kept in the browser under the window that made them. */
import { readStored, writeStored } from "../lib/storage.ts";

const PREFIX = "cw-draft:";
const windowId = crypto.randomUUID();

/** The browser releases this lock however the window closes, which tells other windows to take over its drafts. */
let holdsLock = false;

const storedKeys = () => Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));

export const hasDrafts = () => storedKeys().length > 0;

/** Stores a draft, or removes it if it is `undefined`. Returns false if the browser's storage is full. */
export function storeDraft(id: string, draft: unknown): boolean {
  if (!holdsLock) void navigator.locks.request(PREFIX + windowId, () => new Promise(() => {}));
  holdsLock = true;
  return writeStored(localStorage, `${PREFIX}${windowId}:${id}`, draft);
}

/** Offers each draft of a window that has closed. `adopt` returns true once it has stored the draft as its own. */
export function adoptDrafts<Draft>(adopt: (draft: Draft) => boolean): Promise<void> {
  return navigator.locks.request(PREFIX, async () => {
    const { held = [] } = await navigator.locks.query();
    const owners = [PREFIX + windowId, ...held.map(({ name }) => name)];
    for (const key of storedKeys()) {
      const draft = readStored<Draft>(localStorage, key);
      if (draft && !owners.some((owner) => key.startsWith(`${owner}:`)) && adopt(draft)) localStorage.removeItem(key);
    }
  });
}
