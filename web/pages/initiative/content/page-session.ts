import { toast } from "sonner";
import { backoffMs } from "../../../../core/backoff.ts";
import type { Page } from "../../../../core/contracts/planning.ts";
import { head } from "../../../../core/text.ts";
import type { SaveStatus } from "../../../components/save-indicator.tsx";
import { api, errorText, hasStatus } from "../../../data/api.ts";
import { adoptDrafts, storeDraft } from "../../../data/drafts.ts";
import { createStore } from "../../../lib/store.ts";
import { fingerprint, mergeText, sameText, type Text } from "./merge.ts";

const AUTOSAVE_MS = 600;
const RETRY = { firstMs: 2000, maxMs: 30_000 };

/** `sent` has the fingerprints of saves that got no answer. If one comes back, it is ours and not a colleague's. */
type Draft = { base: Page; mine: Text; sent: string[] };

export type SessionState = {
  text: Text;
  /** Goes up when the text changes other than by typing. */
  revision: number;
  status: SaveStatus;
  error?: string;
  /** Someone else's version, which changed the same lines. Saving waits for a choice. */
  conflict?: Page;
};

const asStored = ({ title, content }: Text): Text => ({ title: title.trim() || "Untitled", content });

/** One page's edits on their way to the server. It carries on when the editor is closed. */
export class PageSession {
  readonly state;
  #base: Page;
  #latest: Page;
  #sent: string[] = [];
  #saving = false;
  #failures = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isStored = true;

  constructor(page: Page) {
    this.#base = page;
    this.#latest = page;
    this.state = createStore<SessionState>({
      text: { title: page.title, content: page.content },
      revision: 0,
      status: "idle",
    });
  }

  get isDirty(): boolean {
    return !sameText(asStored(this.state.get().text), this.#base) || this.#sent.length > 0;
  }

  /** Neither the server nor the browser's storage has the edit. */
  get isAtRisk(): boolean {
    return this.isDirty && !this.#isStored;
  }

  edit(change: Partial<Text>): void {
    const { text, status } = this.state.get();
    this.#update({ text: { ...text, ...change }, status: status === "error" ? status : "saving" });
    this.#saveIn(AUTOSAVE_MS);
  }

  adopt({ base, mine, sent }: Draft): boolean {
    if (this.isDirty || this.#saving) return false;
    this.#base = base;
    this.#sent = sent;
    this.#replaceText(mine);
    void this.save();
    return this.#isStored;
  }

  /** Takes in the server's latest version of the page. */
  receive(page: Page): void {
    if (page.version > this.#latest.version) this.#latest = page;
    if (!this.#saving) this.#rebase();
  }

  resolve(keep: "mine" | "theirs" | "both"): void {
    const { text: mine, conflict: theirs } = this.state.get();
    if (!theirs) return;
    const both = mergeText(this.#base, mine, theirs).text;
    this.#base = theirs;
    this.#sent = [];
    this.#update({ conflict: undefined });
    this.#replaceText({ mine, theirs, both }[keep]);
    void this.save();
  }

  async save(): Promise<void> {
    clearTimeout(this.#timer);
    if (this.#saving) return;
    this.#rebase();
    const { text, conflict, status } = this.state.get();
    if (conflict) return this.#update({ status: "idle" });
    if (!this.isDirty) return this.#update({ status: status === "idle" ? status : "saved", error: undefined });
    const body = { ...asStored(text), version: this.#base.version };
    this.#saving = true;
    this.#sent = [...new Set([...this.#sent, fingerprint(body)])];
    this.#update({ status: "saving" });
    const delayMs = await this.#send(body).catch((error: unknown) => {
      this.#update({ status: "error", error: errorText(error) });
      return backoffMs(++this.#failures, RETRY);
    });
    this.#saving = false;
    if (delayMs !== undefined) this.#saveIn(delayMs);
  }

  /** Saves the text, and returns the delay before the next save should be tried, if one is needed. */
  async #send(body: Text & { version: number }): Promise<number | undefined> {
    try {
      this.#base = await api.call("PATCH /pages/{id}", { id: this.#base.id, body });
      this.#sent = [];
      this.#failures = 0;
      this.#update({ error: undefined });
      return this.isDirty ? AUTOSAVE_MS : 0;
    } catch (error) {
      if (hasStatus(error, 404)) return this.#saveAsNewPage();
      if (!hasStatus(error, 409) || !error.details?.current) throw error;
      this.receive(error.details.current as Page);
      return 0;
    }
  }

  async #saveAsNewPage(): Promise<undefined> {
    const { title, content } = asStored(this.state.get().text);
    const body = { title: `${head(title, 400)} (recovered)`, content };
    await api.call("POST /initiatives/{id}/pages", { id: this.#base.initiativeId, body });
    this.#base = { ...this.#base, title, content };
    this.#sent = [];
    this.#update({ status: "saved" });
    toast.warning(`That page was deleted, so your edit is in "${body.title}".`, { duration: Number.POSITIVE_INFINITY });
  }

  #rebase(): void {
    const theirs = this.#latest;
    if (theirs.version <= this.#base.version) return;
    const { text: mine, conflict } = this.state.get();
    const isOwn = this.#sent.includes(fingerprint(theirs)) || sameText(theirs, this.#base);
    const merged = isOwn ? { text: mine, clean: true } : mergeText(this.#base, mine, theirs);
    if (!merged.clean) {
      if (!conflict)
        toast.warning(`Someone else changed "${theirs.title}" too. Open it to choose what to keep.`, { id: theirs.id });
      return this.#update({ conflict: theirs, status: "idle" });
    }
    this.#base = theirs;
    this.#sent = [];
    this.#update({ conflict: undefined });
    if (!sameText(merged.text, mine)) this.#replaceText(merged.text);
    if (this.isDirty) this.#saveIn(AUTOSAVE_MS);
  }

  #replaceText({ title, content }: Text): void {
    this.#update({ text: { title, content }, revision: this.state.get().revision + 1 });
  }

  #update(change: Partial<SessionState>): void {
    this.state.set({ ...this.state.get(), ...change });
    const draft: Draft = { base: this.#base, mine: this.state.get().text, sent: this.#sent };
    this.#isStored = storeDraft(this.#base.id, this.isDirty ? draft : undefined);
  }

  #saveIn(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.save(), delayMs);
  }
}

const sessions = new Map<string, PageSession>();

export function sessionOf(page: Page): PageSession {
  const session = sessions.get(page.id) ?? new PageSession(page);
  sessions.set(page.id, session);
  return session;
}

/** Saves what windows that have since closed left unsaved. */
export const recoverDrafts = () => adoptDrafts<Draft>((draft) => sessionOf(draft.base).adopt(draft));

function saveAll(): void {
  for (const session of sessions.values()) if (session.isDirty) void session.save();
}

addEventListener("online", saveAll);
document.addEventListener("visibilitychange", saveAll);
addEventListener("beforeunload", (event) => {
  if ([...sessions.values()].some((session) => session.isAtRisk)) event.preventDefault();
});
