/** Where today's code is meant to answer differently from a release. Everything else must be equal. */

/** Returns the release's answers as today's code should give them. */
export function withIntendedChanges(released, { crashingTaskId }) {
  const answers = structuredClone(released);
  const tasks = [...answers.values()].filter(({ route }) => route === "/tasks").flatMap(({ body }) => body.items);
  for (const object of objectsIn([...answers.values()])) {
    if ("taskCount" in object) leaveOutRaceEntries(object, tasks);
    if (object.allowedHosts?.includes("index.rubygems.org")) allowHex(object.allowedHosts);
    // These three record the reading itself: its requests, its token, and the back-off that ended as it began.
    if (object.requestContext) delete object.requestContext.requestId;
    if (object.id === "local") delete object.lastUsedAt;
    if (object.id === crashingTaskId) delete object.updatedAt;
  }
  return answers;
}

/** 0.1.0 counted each entry of a race as a task of its initiative and phase. A raced task now counts once. */
function leaveOutRaceEntries(totals, tasks) {
  const own = tasks.filter((task) => !task.attemptOf && [task.initiativeId, task.phaseId].includes(totals.id));
  totals.taskCount = own.length;
  totals.finishedTaskCount = own.filter(({ status }) => status === "completed" || status === "cancelled").length;
}

/** A project that has not listed its own hosts follows the default list, which has gained Hex's. */
function allowHex(hosts) {
  hosts.splice(hosts.indexOf("index.rubygems.org") + 1, 0, "repo.hex.pm", "builds.hex.pm");
}

function objectsIn(value) {
  if (typeof value !== "object" || value === null) return [];
  return [value, ...Object.values(value).flatMap(objectsIn)];
}
