/**
 * The merge queue's decisions: stack the waiting results on the tip, verify the stack once, and on a failure halve it
 * until one result is to blame. Git, the verify command and reports are the caller's.
 */
import type { rejectionReasons } from "./contracts/runner.ts";

export type Rejection = { reason: (typeof rejectionReasons)[number]; files: string[]; log: string };

export type Verdict =
  | { passed: true }
  /** `suspectsProject`: the command is missing or hangs, which is more often the project's fault than a task's. */
  | { passed: false; suspectsProject: boolean; log: string };

export type Application =
  /** `bytes` estimates how much the commit adds to a push. */
  | { kind: "applied"; commit: string; bytes: number }
  /** The result adds nothing to the commit. */
  | { kind: "empty" }
  | { kind: "rejected"; rejection: Rejection };

export type MergedResults<Result> = {
  /** `commit` is null for a result that added nothing. */
  results: { result: Result; commit: string | null }[];
  head: string;
  verified: boolean;
};

export interface MergeOperations<Result, Outcome extends Verdict = Verdict> {
  /** Reads the branch's tip, and finds which of `results` are on the branch already, with their commits. */
  readTip(results: readonly Result[]): Promise<{ tip: string; merged: ReadonlyMap<Result, string> }>;
  /** Makes one commit on `onto`, without pushing it. */
  apply(result: Result, onto: string): Promise<Application>;
  /** Null for a project with no verify command. */
  verify: ((commit: string) => Promise<Outcome>) | null;
  /** The one of `results` that a failure's log points to, if there is one. It is only a guess. */
  suspectIn?(log: string, results: readonly Result[]): Promise<Result | undefined>;
  /** Moves the branch from `tip` to `head`, which adds `results`. False, with nothing changed, if it had moved. */
  push(head: string, tip: string, results: readonly Result[]): Promise<boolean>;
  landed(landing: MergedResults<Result>): Promise<void>;
  rejected(result: Result, rejection: Rejection): Promise<void>;
}

type BatchEnding<Outcome extends Verdict = Verdict> =
  /** Every result has been reported. */
  | { kind: "done" }
  /** The tip fails by itself, so nobody is blamed. */
  | { kind: "broken_tip"; verdict: Outcome & { passed: false } }
  /** Others kept moving the branch. Results that were not reported stay in the merge queue. */
  | { kind: "contended" };

export const MAX_LOST_RACES = 5;

/** A push is one request, and Cloudflare takes 100 MB. The margin is for deltas that a push sends whole. */
export const MAX_STACK_BYTES = 50_000_000;

/** Halving finds the culprit of a smaller stack as quickly as a right guess would. */
const MIN_STACK_TO_GUESS = 4;

type Step<Result> = { result: Result; commit: string };

export function mergeBatch<Result, Outcome extends Verdict>(
  results: readonly Result[],
  operations: MergeOperations<Result, Outcome>,
): Promise<BatchEnding<Outcome>> {
  return new Batch(results, operations).run();
}

class Batch<Result, Outcome extends Verdict> {
  readonly #operations: MergeOperations<Result, Outcome>;
  readonly #waiting: Set<Result>;
  readonly #verdicts = new Map<string, Outcome>();
  /** Guessed at most once, so a wrong guess costs one verification. */
  #suspect: Result | undefined;
  #tip = "";

  constructor(results: readonly Result[], operations: MergeOperations<Result, Outcome>) {
    this.#operations = operations;
    this.#waiting = new Set(results);
  }

  async run(): Promise<BatchEnding<Outcome>> {
    for (let lostRaces = 0; this.#waiting.size > 0; ) {
      if (lostRaces === MAX_LOST_RACES) return { kind: "contended" };
      const ending = await this.#settle(await this.#buildStack());
      if (ending === "moved") lostRaces++;
      else if (ending.kind === "broken_tip") return ending;
    }
    return { kind: "done" };
  }

  /** Stacks the results that apply cleanly. One that conflicts only with another in the batch waits its turn. */
  async #buildStack(): Promise<Step<Result>[]> {
    const { tip, merged } = await this.#operations.readTip([...this.#waiting]);
    const unchanged: MergedResults<Result>["results"] = [...merged].map(([result, commit]) => ({ result, commit }));
    const stack: Step<Result>[] = [];
    let bytes = 0;
    this.#tip = tip;
    for (const result of [...this.#waiting].filter((candidate) => !merged.has(candidate))) {
      const onStack = await this.#operations.apply(result, stack.at(-1)?.commit ?? tip);
      if (onStack.kind === "applied") {
        bytes += onStack.bytes;
        if (stack.length > 0 && bytes > MAX_STACK_BYTES) break;
        stack.push({ result, commit: onStack.commit });
        continue;
      }
      const alone = stack.length === 0 ? onStack : await this.#operations.apply(result, tip);
      if (alone.kind === "empty") unchanged.push({ result, commit: null });
      if (alone.kind === "rejected") await this.#reject(result, alone.rejection);
    }
    if (unchanged.length > 0) await this.#report(unchanged);
    return stack;
  }

  /** Merges the longest prefix of the stack that passes, and rejects the result that follows it. */
  async #settle(stack: Step<Result>[]): Promise<BatchEnding<Outcome> | "moved"> {
    let failure: { step: Step<Result>; log: string } | null = null;
    // Steps not yet known to be good or bad. The first try verifies them all, except a suspected culprit.
    let open = stack;
    const endsInSuspect = stack.length > 1 && stack.at(-1)?.result === this.#suspect;
    for (let count = open.length - Number(endsInSuspect); open.length > 0; count = Math.ceil(open.length / 2)) {
      const tried = open.slice(0, count);
      const step = tried.at(-1) as Step<Result>;
      const verdict: Verdict | null = await this.#verify(step.commit);
      if (verdict === null || verdict.passed) {
        if (!(await this.#push(tried, step.commit))) return "moved";
        open = open.slice(count);
        continue;
      }
      const fault = verdict.suspectsProject ? await this.#tipFault() : null;
      if (fault) return fault;
      // The stack is built again, with the suspect on top.
      if (count === stack.length && (await this.#guessSuspect(verdict.log, stack))) return { kind: "done" };
      failure = { step, log: verdict.log };
      open = tried.slice(0, -1);
    }
    if (failure === null) return { kind: "done" };
    const fault = await this.#tipFault();
    if (fault) return fault;
    await this.#reject(failure.step.result, { reason: "verify", files: [], log: failure.log });
    return { kind: "done" };
  }

  async #guessSuspect(log: string, stack: Step<Result>[]): Promise<boolean> {
    if (this.#suspect !== undefined || stack.length < MIN_STACK_TO_GUESS) return false;
    const results = stack.map(({ result }) => result);
    const suspect = await this.#operations.suspectIn?.(log, results);
    if (suspect === undefined) return false;
    this.#suspect = suspect;
    this.#waiting.delete(suspect);
    this.#waiting.add(suspect);
    return true;
  }

  async #tipFault(): Promise<BatchEnding<Outcome> | null> {
    const verdict = await this.#verify(this.#tip);
    return verdict?.passed === false ? { kind: "broken_tip", verdict: verdict as Outcome & { passed: false } } : null;
  }

  async #verify(commit: string): Promise<Outcome | null> {
    if (this.#operations.verify === null) return null;
    const verdict = this.#verdicts.get(commit) ?? (await this.#operations.verify(commit));
    this.#verdicts.set(commit, verdict);
    return verdict;
  }

  async #push(steps: Step<Result>[], head: string): Promise<boolean> {
    const results = steps.map((step) => step.result);
    if (!(await this.#operations.push(head, this.#tip, results))) return false;
    this.#tip = head;
    await this.#report(steps);
    return true;
  }

  async #report(results: MergedResults<Result>["results"]): Promise<void> {
    const verified = (await this.#verify(this.#tip))?.passed ?? false;
    for (const { result } of results) this.#waiting.delete(result);
    await this.#operations.landed({ results, head: this.#tip, verified });
  }

  async #reject(result: Result, rejection: Rejection): Promise<void> {
    this.#waiting.delete(result);
    await this.#operations.rejected(result, rejection);
  }
}
