/**
 * A verify command that changes tracked files, as a formatter's `--fix` does, has passed on files that are not the
 * commit's. Such a commit fails. A change is harmless if the command makes it every time, as it does a timestamp: that
 * is, if it changes as much of the file when it runs again on its own output, or on the commit that the work builds on.
 */
import type { Rewrite, Verdict } from "../../../core/contracts/side-jobs.ts";
import { remember } from "../../../core/remember.ts";
import { head, listOf } from "../../../core/text.ts";
import type { Store } from "../../git/store.ts";
import { maskSecrets } from "../../mask.ts";
import { beyond } from "./rewrites.ts";
import { verifyCommit } from "./verify.ts";

/** The harmless changes on commits that have passed, so that the next merge need not run the command twice. */
const harmless = new Map<string, Rewrite[]>();

export class Verifier {
  readonly #store: Store;
  readonly #lfs: string[];
  readonly #baselines = new Map<string, Verdict>();

  /** `lfs` names the artifacts that hold LFS objects which are not pushed yet. */
  constructor(store: Store, lfs: string[] = []) {
    this.#store = store;
    this.#lfs = lfs;
  }

  /** `parents` are the pushed commits that `commit` builds on. One of those itself is only held to passing. */
  async verify(commit: string, parents: string[]): Promise<Verdict> {
    if (parents.includes(commit)) return this.#baseline(commit);
    const usual = parents.flatMap((parent) => harmless.get(this.#keyOf(parent)) ?? []);
    const verdict = await verifyCommit(this.#store, commit, { lfs: this.#lfs, usual });
    if (!verdict.passed) return verdict;
    let repairs = verdict.repairs ?? [];
    for (const parent of parents) {
      if (repairs.length > 0) repairs = beyond(repairs, (await this.#baseline(parent)).rewrites ?? []);
    }
    if (repairs.length > 0) return this.#failure(repairs);
    if (verdict.rewrites?.length) remember(harmless, this.#keyOf(commit), verdict.rewrites);
    return verdict;
  }

  async #baseline(commit: string): Promise<Verdict> {
    const verdict = this.#baselines.get(commit) ?? (await verifyCommit(this.#store, commit, { lfs: this.#lfs }));
    this.#baselines.set(commit, verdict);
    return verdict;
  }

  #failure(repairs: Rewrite[]): Verdict {
    const paths = repairs.map(({ path }) => head(maskSecrets(path, this.#store.context.spec.project.secrets), 200));
    const log = [
      "The verify command passed, but not on the commit as it is.",
      `It changed these tracked files: ${listOf(paths, 30)}.`,
      "Run it, and keep its changes as part of the work.",
    ];
    return { passed: false, suspectsProject: false, stage: "verify", log: log.join("\n") };
  }

  #keyOf(commit: string): string {
    const { id, setupCommand, verifyCommand } = this.#store.context.spec.project;
    return JSON.stringify([id, setupCommand, verifyCommand, commit]);
  }
}
