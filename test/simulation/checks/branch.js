/** What must hold of a branch that other people move too, and of pushes while the settings are edited. */
import { ensure } from "./ensure.js";

/** Follows what people have approved and been shown, from the events. */
export function followReviews(initiative, { type, payload }) {
  const { repository, row, store } = initiative;
  if (type === "task:approved") repository.approvedWork.add(store.execution.rows.get(payload.taskId)?.work?.commitSha);
  if (type !== "initiative:ready_for_review") return;
  repository.shownHeads.add(row.headSha);
  if (missingTasks(initiative, repository.tip).length === 0) return;
  // A rewind can go unnoticed only if it came as the last run was looking, or if that run could not look.
  const run = initiative.all("run").findLast(({ kind }) => kind === "integration");
  const cameTooLate = run.status !== "ended" && Date.parse(run.startedAt) <= repository.rewoundAt;
  const couldNotLook = Date.parse(run.endedAt) === initiative.world.clock.now;
  ensure(cameTooLate || couldNotLook, "a review begins though the branch has lost a task");
}

/** The tasks that are shown as merged, but whose work the commit lacks. */
function missingTasks(initiative, sha) {
  const present = new Set(initiative.repository.log(sha).map(({ work }) => work?.commitSha));
  return initiative.all("execution").filter(({ commitSha, work }) => commitSha && !present.has(work.commitSha));
}

export function checkPush(initiative, head, { isRestoring, settingsHash }) {
  const { repository, row } = initiative;
  ensure(settingsHash === repository.settingsHash, "a push was verified under settings that have changed since");
  if (isRestoring) return;
  ensure(missingTasks(initiative, head).length === 0, "work is merged onto a branch that has lost a task");
  for (const { work } of repository.log(head, repository.tip)) {
    const needsApproval = row.requireApproval || initiative.task(work.taskId)?.approval;
    ensure(!needsApproval || repository.approvedWork.has(work.commitSha), "a result is pushed without its approval");
  }
}

export function checkLanding({ repository }, head) {
  ensure(head === repository.head, "a landing goes ahead though the branch has moved");
  ensure(repository.shownHeads.has(head), "a commit lands that nobody was shown");
}
