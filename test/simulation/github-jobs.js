/** The steps of `worker/github/jobs/` for an initiative's own pull request, around the production decisions. */
import { commentJob } from "../../core/github/deliveries.ts";
import { fixUpKey, judgeFailure, MAX_FIX_UPS } from "../../core/github/fix-ups.ts";
import { fixTask, fixUpTask, reviewTask } from "../../core/github/requests.ts";
import { PullRequest } from "./pull-request.js";

const SETTLE_MS = 500;

export async function perform(github, { id, job }) {
  if (job.kind === "changed") return noteChange(github, job);
  const initiativeId = job.initiativeId ?? String(job.number);
  const progress = await readProgress(github, initiativeId);
  if (!progress || (!github.links.has(initiativeId) && !progress.initiative.headSha)) return;
  const link = github.links.get(initiativeId) ?? addLink(github, initiativeId);
  if (job.kind === "comment") return obey(github, link, id, job, progress);
  if (link.watched) github.watch(link, true);
  await (job.kind === "publish" ? publish : reconcile)(github, link, progress);
}

function addLink(github, id) {
  const memory = { seenReviews: [], awaited: [], fixedUp: [], conflictedSha: null };
  github.links.set(id, { id, kind: "own", pullNumber: null, watched: false, headSha: null, ...memory });
  return github.links.get(id);
}

function noteChange(github, { number, sha }) {
  for (const link of github.links.values()) {
    const isMeant = number ? link.pullNumber === number : link.watched && (!sha || link.headSha === sha);
    if (isMeant) github.owe({ kind: "reconcile", initiativeId: link.id }, SETTLE_MS);
  }
}

async function readProgress(github, id) {
  const link = github.links.get(id);
  const isGone = github.world.initiativeOf(id).ledger.deleted;
  const progress = isGone ? null : await github.tell(id, "readProgress", { keys: link?.fixedUp.map(fixUpKey) ?? [] });
  if (link && (isGone || progress.initiative.status === "archived")) github.watch(link, false);
  return progress;
}

async function record(github, link, progress, { number, state, headSha }) {
  if (progress.initiative.pullRequest?.state === state) return progress;
  await github.tell(link.id, "recordPullRequest", { pull: { number, url: "url", state }, mergeSha: headSha });
  return (await readProgress(github, link.id)) ?? progress;
}

async function followPull(github, link, before) {
  const pull = await github.request(() => github.pulls.get(link.id).read());
  const progress = await record(github, link, before, pull);
  link.headSha = pull.headSha;
  github.watch(link, pull.isOpen && progress.initiative.status !== "archived");
  return { pull, progress };
}

async function publish(github, link, before) {
  const { world, pulls } = github;
  const { headSha, landedSha, status } = before.initiative;
  if (link.pullNumber === null && headSha && !landedSha && status !== "archived") {
    const open = () => pulls.get(link.id) ?? new PullRequest(world, world.initiativeOf(link.id));
    link.pullNumber = await github.request(() => pulls.set(link.id, open()).get(link.id).number);
  }
  if (link.pullNumber === null) return;
  const { pull, progress } = await followPull(github, link, before);
  const hosted = pulls.get(link.id);
  if (pull.state === "draft" && progress.initiative.mode === "review") {
    await github.request(() => hosted.state === "draft" && Object.assign(hosted, { state: "open" }));
    await record(github, link, progress, { ...pull, state: "open" });
  }
  const { taskCount, finishedTaskCount } = progress.initiative;
  await github.request(() => Object.assign(hosted, { shown: { taskCount, finishedTaskCount } }));
}

async function reconcile(github, link, before) {
  if (link.pullNumber === null) return;
  const { pull, progress } = await followPull(github, link, before);
  if (!link.watched) return;
  for (const comment of pull.comments) github.owe(commentJob({ number: pull.number, isPull: true }, comment));
  for (const id of pull.reviews.filter((review) => !link.seenReviews.includes(review))) {
    await github.tell(link.id, "addRequestedTask", reviewTask({ id, login: "writer", body: "No." }, []));
    link.seenReviews.push(id);
  }
  if (pull.hasFailed) await fixFailedCheck(github, link, progress, pull.headSha);
  if (pull.conflicts && link.conflictedSha !== pull.headSha) {
    await github.tell(link.id, "mergeMovedBase");
    link.conflictedSha = pull.headSha;
  }
}

async function fixFailedCheck(github, link, { named }, sha) {
  const branchTip = await github.request(() => github.pulls.get(link.id).headSha);
  const earlier = link.fixedUp.map((one) => ({
    sha: one,
    status: named.find(({ key }) => key === fixUpKey(one))?.status,
  }));
  const verdict = judgeFailure({ sha, branchTip, earlier, allowance: MAX_FIX_UPS });
  const notice = { title: "Checks still fail", body: "Have a look." };
  if (verdict === "capped") await github.tell(link.id, "notifyOfPullRequest", { about: "checks", notice });
  if (verdict !== "start") return;
  await github.tell(link.id, "addRequestedTask", fixUpTask(sha, [{ name: "test", log: "It fails." }]));
  link.fixedUp.push(sha);
}

async function obey(github, link, jobId, { commentId, login, body }, { initiative }) {
  if (body === "/cw retry") {
    const applies = initiative.status === "active" && initiative.pullRequest?.state !== "closed";
    if (applies) await github.tell(link.id, "retryEverything", undefined, jobId);
    return;
  }
  const pull = await github.request(() => github.pulls.get(link.id).read());
  if (pull.isOpen)
    await github.tell(link.id, "addRequestedTask", { ...fixTask(commentId, login, body), branchTip: pull.headSha });
}
