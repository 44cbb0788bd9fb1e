import type { DiffRef, IntegrationJob, MergeCandidate, Outcome } from "../../../core/contracts/runner.ts";
import type { Verdict } from "../../../core/contracts/side-jobs.ts";
import { MAX_EXCERPT_CHARS } from "../../../core/limits.ts";
import {
  type Application,
  type MergedResults,
  type MergeOperations,
  mergeBatch,
  type Rejection,
} from "../../../core/merge-batch.ts";
import { head } from "../../../core/text.ts";
import type { RunContext } from "../../context.ts";
import { reportedPaths } from "../../git/changes.ts";
import { uploadDiff } from "../../git/diff.ts";
import { commitsSince, mergeBase } from "../../git/history.ts";
import { repositoryFault } from "../../git/http.ts";
import { uploadLfsObjects } from "../../git/lfs-transfer.ts";
import { applyWork, useAttributesOf } from "../../git/merge.ts";
import type { Store, Tips } from "../../git/store.ts";
import { Candidates } from "./candidates.ts";
import { commitOf, holdsKnownHead, inspectBranch, lastBaseCommitIn } from "./inspect.ts";
import { taskMessage } from "./message.ts";
import { pushBranch } from "./push.ts";
import { suspectIn } from "./suspect.ts";
import { Verifier } from "./verifier.ts";

/** Merges a batch of results into the initiative's branch. */
export async function mergeResults(store: Store, context: RunContext<IntegrationJob>): Promise<Outcome> {
  const tips = await store.tips();
  if (context.spec.job.results.length === 0) {
    await inspectBranch(store, tips, context.spec.job);
    return { kind: "integrated" };
  }
  await store.fetchStart(tips);
  const candidates = await Candidates.gather(store, context.spec.job.results);
  const ending = await mergeBatch(candidates.all, new GitMergeOperations(store, context, candidates, tips));
  if (ending.kind !== "broken_tip") return { kind: "integrated" };
  const { stage, log } = ending.verdict;
  const message = `The ${stage} command does not pass even without the waiting work, so no task is to blame.\n${log}`;
  return { kind: "project_fault", reason: stage, message };
}

class GitMergeOperations implements MergeOperations<MergeCandidate, Verdict> {
  readonly verify: ((commit: string) => Promise<Verdict>) | null;
  readonly #store: Store;
  readonly #context: RunContext<IntegrationJob>;
  readonly #candidates: Candidates;
  readonly #diffs = new Map<string, Promise<DiffRef>>();
  /** The branch's tip; null while there is no branch. */
  #branchTip: string | null;
  /** The commit on which work goes: the branch's tip, or else the base branch's. */
  #tip = "";
  #baseSha: string;
  /** The tips that were read when the run began, which save the first `readTip` a request. */
  #freshTips: Tips | null;

  constructor(store: Store, context: RunContext<IntegrationJob>, candidates: Candidates, tips: Tips) {
    const { job, project } = context.spec;
    const lfs = candidates.all.flatMap(({ work }) => work.lfs ?? []);
    const verifier = new Verifier(store, lfs);
    this.verify = project.verifyCommand === null ? null : (commit) => verifier.verify(commit, [this.#tip]);
    this.#store = store;
    this.#context = context;
    this.#candidates = candidates;
    this.#freshTips = tips;
    this.#branchTip = job.knownHeadSha;
    this.#baseSha = job.baseSha ?? "";
  }

  async readTip(results: readonly MergeCandidate[]) {
    const tips = this.#freshTips ?? (await this.#store.tips());
    this.#freshTips = null;
    const tip = await this.#store.fetchStart(tips);
    await this.#requireNothingLost(tips, tip);
    this.#tip = tip;
    this.#baseSha = await this.#baseOf(tips);
    this.#branchTip = tips.branch;
    await useAttributesOf(this.#store, tip);
    const merged = new Map<MergeCandidate, string>();
    // A result's commit can only come after the commit that it was based on.
    for (const [baseSha, group] of Map.groupBy(results, (result) => result.work.baseSha)) {
      const hasBase = await this.#store.fetchCommit(baseSha);
      const commits = await commitsSince(this.#store, hasBase ? baseSha : this.#baseSha, tip);
      for (const result of group) {
        const commit = await commitOf(this.#store, commits, result.task.id, result.work);
        if (commit) merged.set(result, commit);
      }
    }
    return { tip, merged };
  }

  async apply(result: MergeCandidate, onto: string): Promise<Application> {
    const { commits, branchCommits } = this.#store;
    const { rejection, packBytes } = await this.#candidates.load(result);
    if (rejection) return { kind: "rejected", rejection };
    const [merge, tree] = await Promise.all([applyWork(this.#store, result.work, onto), commits.treeOf(onto)]);
    if (!merge.isClean) {
      return {
        kind: "rejected",
        rejection: { reason: "conflict", files: reportedPaths(merge.conflicts), log: merge.messages },
      };
    }
    const { mergedSha } = result.work;
    const parents = mergedSha && (await this.#lacks(onto, mergedSha)) ? [onto, mergedSha] : [onto];
    if (merge.tree === tree && parents.length === 1) return { kind: "empty" };
    const message = taskMessage(result, this.#context.spec.project.secrets);
    return {
      kind: "applied",
      commit: await branchCommits.create(merge.tree, parents, message, result.agentName ?? undefined),
      bytes: packBytes,
    };
  }

  suspectIn(log: string, results: readonly MergeCandidate[]) {
    return suspectIn(this.#store.git, log, results);
  }

  async push(head: string, tip: string, results: readonly MergeCandidate[]): Promise<boolean> {
    const { branch } = this.#context.spec.initiative;
    const mergesBase = results.some(({ work }) => work.mergedSha);
    // Dependent tasks wait for the report, so its diff and what their clones need are prepared during the push.
    if (!mergesBase) this.#store.inBackground(this.#diffTo(head));
    this.#store.inBackground(this.#store.commits.attributesOf(head));
    const loaded = await Promise.all(results.map((result) => this.#candidates.load(result)));
    await uploadLfsObjects(
      this.#store,
      loaded.flatMap(({ lfsObjects }) => lfsObjects),
    );
    // The base branch's history may reach past what the warm clone has, so a merge is left for git to push and fetch.
    const packFile = mergesBase ? undefined : await this.#store.pack(tip, head);
    if (!(await pushBranch(this.#store, { branch, head, expected: this.#branchTip, packFile }))) return false;
    this.#tip = head;
    this.#branchTip = this.#store.branchCommits.onHost(head);
    // If the commits cannot be cached, or signed copies were pushed in their place, later runs just fetch them.
    if (!packFile)
      this.#baseSha = await lastBaseCommitIn(this.#store, this.#branchTip, (await this.#store.tips()).base);
    else if (this.#branchTip === head)
      await this.#store.cachePushed(branch, { from: tip, to: head, packFile }).catch(() => {});
    return true;
  }

  async landed({ results, verified }: MergedResults<MergeCandidate>): Promise<void> {
    const headSha = this.#branchTip;
    await this.#context.channel.report({
      type: "landed",
      tasks: results.map(({ result, commit }) => ({
        taskId: result.task.id,
        commitSha: commit && this.#store.branchCommits.onHost(commit),
      })),
      headSha,
      baseSha: this.#baseSha,
      verified,
      diff: headSha === null ? null : await this.#diffTo(headSha),
    });
  }

  rejected({ task }: MergeCandidate, rejection: Rejection): Promise<void> {
    const log = head(rejection.log, MAX_EXCERPT_CHARS);
    return this.#context.channel.report({ type: "rejected", taskId: task.id, ...rejection, log });
  }

  /** The commit of the base branch that the initiative's branch last took in. */
  async #baseOf(tips: Tips): Promise<string> {
    if (tips.branch === null) return tips.base;
    const isAsKnown = tips.branch === this.#branchTip && this.#baseSha !== "";
    if (isAsKnown && (await this.#store.fetchCommit(this.#baseSha))) return this.#baseSha;
    return lastBaseCommitIn(this.#store, tips.branch, tips.base);
  }

  /** Whether `commit`, which is the tip or is stacked on it, has yet to take in `mergedSha`. */
  async #lacks(commit: string, mergedSha: string): Promise<boolean> {
    // Only pushed commits can be deepened.
    if (this.#branchTip) await mergeBase(this.#store, this.#branchTip, mergedSha);
    return (await this.#store.git.exec(["merge-base", "--is-ancestor", mergedSha, commit])).code !== 0;
  }

  /** Work that is merged onto a rewound or deleted branch would hide that finished tasks are gone from it. */
  async #requireNothingLost(tips: Tips, tip: string): Promise<void> {
    const known = { knownHeadSha: this.#branchTip, baseSha: this.#baseSha || null };
    if ((await holdsKnownHead(this.#store, tip, known)) || !(await inspectBranch(this.#store, tips, known))) return;
    const { branch } = this.#context.spec.initiative;
    throw repositoryFault(`The branch ${branch} has lost finished tasks. Its last commit was ${known.knownHeadSha}.`);
  }

  #diffTo(headSha: string): Promise<DiffRef> {
    const range = `${this.#baseSha}..${headSha}`;
    const upload = async () => (await uploadDiff(this.#store.git, this.#context, this.#baseSha, headSha)).diff;
    const diff = this.#diffs.get(range) ?? upload();
    this.#diffs.set(range, diff);
    return diff;
  }
}
