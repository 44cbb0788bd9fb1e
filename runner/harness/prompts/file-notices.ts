/** What an agent must be told about the files in its clone, on any harness. */
import type { TaskClone } from "../../git/task-clone.ts";
import { notices } from "./notices.ts";

/** How the clone differs from what the agent left. */
export const noticesOnOpening = ({ conflicts, lostFiles }: TaskClone): string[] => [
  ...(conflicts.length > 0 ? [notices.conflicts(conflicts)] : []),
  ...(lostFiles.length > 0 ? [notices.lost(lostFiles)] : []),
];

/** Warns of files that cannot be saved: when they appear, and once more if the agent tries to finish with them. */
export class UnsavedFilesWarning {
  readonly #clone: TaskClone;
  #told = "";
  #hasStoppedFinish = false;

  constructor(clone: TaskClone) {
    this.#clone = clone;
  }

  get isNew(): boolean {
    const { unsavedFiles } = this.#clone;
    return unsavedFiles.length > 0 && unsavedFiles.join() !== this.#told;
  }

  /** The warning, if one is due. */
  take({ isFinishing }: { isFinishing: boolean }): string | null {
    const { unsavedFiles } = this.#clone;
    const isDue = this.isNew || (unsavedFiles.length > 0 && isFinishing && !this.#hasStoppedFinish);
    this.#told = unsavedFiles.join();
    if (!isDue) return null;
    this.#hasStoppedFinish = isFinishing;
    return notices.unsaved(unsavedFiles);
  }
}
