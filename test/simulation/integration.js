/** An integration run: the production `mergeBatch`, with the simulated repository in place of git. */
import { mergeBatch } from "../../core/merge-batch.ts";
import { checkLanding, checkPush } from "./checks/branch.js";
import { FOR_EVER } from "./clock.js";
import { meddle } from "./meddling.js";

const CRASHED = { kind: "crashed", message: "Killed." };
const REFUSED = { kind: "project_fault", reason: "repository", message: "The push was refused, or tasks are lost." };

export async function integrate(run, job) {
  const { world } = run;
  const { fault } = run.initiative.repository;
  if (fault) return { kind: "project_fault", reason: fault, message: "The project is broken." };
  if (world.strikes("crashLoop")) return CRASHED;
  try {
    if (job.action !== "merge") return await mergeBranches(run, job);
    if (job.results.length === 0) {
      await inspect(run, job.knownHeadSha);
      return { kind: "integrated" };
    }
    const ending = await mergeBatch(await gather(run, job.results), operationsOf(run, job));
    if (ending.kind !== "broken_tip") return { kind: "integrated" };
    return { kind: "project_fault", reason: "verify", message: "The tip fails." };
  } catch (error) {
    if (error !== CRASHED && error !== REFUSED) throw error;
    return error;
  }
}

/** An older runner never asks for the results that have come since. */
async function gather(run, first) {
  if (run.world.random.chance(0.5)) return first;
  await run.spendTime();
  return (await run.command("reopenMerge", {})).job.results;
}

const holds = (commits, sha) => sha === null || commits.some((commit) => commit.sha === sha);

/** Reports the branch as it is, and says whether it has lost tasks. */
async function inspect(run, knownHeadSha) {
  const { repository } = run.initiative;
  const [commits, headSha] = [repository.log(), repository.head];
  const report = { type: "inspected", headSha, baseSha: repository.base, diff: null, lostTaskIds: [], rewritten: [] };
  for (const { taskId, commitSha, work } of holds(commits, knownHeadSha)
    ? []
    : await run.command("listMergedResults")) {
    const found = commits.find((commit) => commit.work?.commitSha === work.commitSha);
    if (!found) report.lostTaskIds.push(taskId);
    else if (found.sha !== commitSha) report.rewritten.push({ taskId, commitSha: found.sha });
  }
  await run.report(report);
  return report.lostTaskIds.length > 0;
}

/** A merge takes time, in which a person may do anything. */
function inviteMeddling({ world, initiative }) {
  if (world.strikes("meddling")) world.clock.spawn(FOR_EVER, 0, () => meddle(world, initiative));
}

/** Has the git gateway ask the initiative, and then makes the push, once however often the request arrives. */
async function throughGateway(run, fields, push) {
  const { world, initiative } = run;
  let answer;
  const handle = () => {
    const { settingsHash, head } = initiative.repository;
    const request = { runId: run.id, settingsHash, branchTip: head, ...fields };
    answer ??= initiative.execute("authorizePush", request) ? REFUSED : push();
    return answer;
  };
  if (run.accept(await world.network.insist("report", handle)) === REFUSED) throw REFUSED;
  return answer;
}

/** The base branch is not simulated: a sync or a landing only succeeds or is refused. */
async function mergeBranches(run, { action, knownHeadSha }) {
  const { repository } = run.initiative;
  const { tip, head } = repository;
  // An older runner does not look.
  const looks = action === "sync" || run.world.random.chance(0.7);
  if (looks && head !== knownHeadSha && ((await inspect(run, knownHeadSha)) || action === "land"))
    return { kind: "refused", message: "The branch has moved." };
  inviteMeddling(run);
  await run.spendTime();
  if (run.world.strikes("mishap")) return { kind: "refused", message: `The ${action} conflicts.` };
  if (action === "land") {
    const land = () => checkLanding(run.initiative, looks ? head : repository.head) ?? true;
    await throughGateway(run, { headSha: tip }, land);
  }
  await run.report(landing(repository, [], tip, repository.passes(tip)));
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

function operationsOf(run, job) {
  const { world, initiative } = run;
  const { repository } = initiative;
  const verified = new Set();
  const isRestoring = initiative.task(job.results[0].task.id)?.status === "completed";
  let { knownHeadSha } = job;
  const verify = async (commit) => {
    inviteMeddling(run);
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
      const { tip, head } = repository;
      const commits = repository.log();
      if (!holds(commits, knownHeadSha) && (await inspect(run, knownHeadSha))) throw REFUSED;
      knownHeadSha = head;
      const found = results.map((result) => [
        result,
        commits.find(({ work }) => work?.commitSha === result.work.commitSha)?.sha,
      ]);
      return { tip, merged: new Map(found.filter(([, sha]) => sha)) };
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
      const isPushed = await throughGateway(run, { headSha: head }, () => {
        if (repository.tip === tip) checkPush(initiative, head, { isRestoring, settingsHash: run.settingsHash });
        return repository.push(head, tip, verified);
      });
      if (isPushed) knownHeadSha = head;
      if (isPushed && world.strikes("deathAfterPush")) throw CRASHED;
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
