/** An integration run: the production `mergeBatch`, with the simulated repository in place of git. */
import { mergeBatch } from "../../core/merge-batch.ts";

const DIED = Symbol("died between a push and its report");
const CRASHED = { kind: "crashed", message: "Killed." };

export async function integrate(run, job) {
  const { world } = run;
  const { fault } = run.initiative.repository;
  if (fault) return { kind: "project_fault", reason: fault, message: "The project is broken." };
  if (world.strikes("crashLoop")) return CRASHED;
  if (job.action !== "merge") return mergeBranches(run, job.action);
  try {
    const ending = await mergeBatch(await gather(run, job.results), operationsOf(run));
    if (ending.kind !== "broken_tip") return { kind: "integrated" };
    return { kind: "project_fault", reason: "verify", message: "The tip fails." };
  } catch (error) {
    if (error !== DIED) throw error;
    return CRASHED;
  }
}

/** An older runner never asks for the results that have come since. */
async function gather(run, first) {
  if (run.world.random.chance(0.5)) return first;
  await run.spendTime();
  return (await run.command("reopenMerge", {})).job.results;
}

/** The base branch is not simulated: a sync or a landing only succeeds or is refused. */
async function mergeBranches(run, action) {
  const { repository } = run.initiative;
  await run.spendTime();
  if (run.world.strikes("mishap")) return { kind: "refused", message: `The ${action} conflicts.` };
  await run.report(landing(repository, [], repository.tip, repository.passes(repository.tip)));
  return { kind: "integrated" };
}

const landing = (repository, tasks, head, verified) => ({
  type: "landed",
  tasks,
  headSha: head === repository.base ? null : head,
  baseSha: repository.base,
  verified,
  diff: null,
});

const rejection = (reason) => ({ kind: "rejected", rejection: { reason, files: [], log: "" } });

function operationsOf(run) {
  const { world, initiative } = run;
  const { repository } = initiative;
  const verified = new Set();
  const verify = async (commit) => {
    await run.spendTime();
    await world.clock.sleep(repository.verifyMs);
    await run.heartbeat();
    if (!repository.passes(commit)) return { passed: false, suspectsProject: world.random.chance(0.2), log: "" };
    verified.add(commit);
    return { passed: true };
  };
  return {
    verify: repository.hasVerifyCommand ? verify : null,
    suspectIn: async (_, results) => (world.random.chance(0.5) ? world.random.pick(results) : undefined),
    async readTip(results) {
      await run.heartbeat();
      const commits = repository.log();
      const found = results.map((result) => [
        result,
        commits.find(({ work }) => work?.commitSha === result.work.commitSha)?.sha,
      ]);
      return { tip: repository.tip, merged: new Map(found.filter(([, sha]) => sha)) };
    },
    async apply(result, onto) {
      const work = repository.workOf(result.work);
      if (work.flaw === "secret") return rejection("secret");
      if (work.flaw === "empty") return { kind: "empty" };
      if (repository.log(onto, work.baseSha).some((commit) => commit.work?.file === work.file))
        return rejection("conflict");
      return { kind: "applied", commit: repository.commit(onto, { work }), bytes: 0 };
    },
    async push(head, tip) {
      if (world.strikes("race")) repository.pushByHand({});
      const throughGateway = () => {
        initiative.ask("describeRun", { runId: run.id });
        return repository.push(head, tip, verified) || repository.tip === head;
      };
      const isPushed = run.accept(await world.network.insist("report", throughGateway));
      if (isPushed && world.strikes("deathAfterPush")) throw DIED;
      return isPushed;
    },
    landed({ results, head, verified: passed }) {
      const tasks = results.map(({ result, commit }) => ({ taskId: result.task.id, commitSha: commit }));
      return run.report(landing(repository, tasks, head, passed));
    },
    rejected({ task }, { reason, files, log }) {
      return run.report({ type: "rejected", taskId: task.id, reason, files, log });
    },
  };
}
