/** Where today's code is meant to answer differently from a release. Everything else must be equal. */

/** Returns the release's answers as today's code should give them. */
export function withIntendedChanges(released, { crashingTaskId }) {
  const answers = structuredClone(released);
  for (const object of objectsIn([...answers.values()])) {
    // These three record the reading itself: its requests, its token, and the back-off that ended as it began.
    if (object.requestContext) delete object.requestContext.requestId;
    if (object.id === "local") delete object.lastUsedAt;
    if (object.id === crashingTaskId) delete object.updatedAt;
  }
  return answers;
}

function objectsIn(value) {
  if (typeof value !== "object" || value === null) return [];
  return [value, ...Object.values(value).flatMap(objectsIn)];
}
