import { join } from "node:path";
import { createRepository } from "../../test/support/repository.js";
import { waitFor } from "../../test/support/server.js";

const GOAL_TIMEOUT_MS = 45 * 60_000;
const PACKAGE = { "package.json": '{ "type": "module", "scripts": { "test": "node --test" } }\n' };

/** Has one profile build one goal, then runs the hidden tests on the branch. */
export async function attemptGoal({ api, home }, goal, { profile, budgetUsd }) {
  const name = `${goal.name} by ${profile.name}`;
  const { path } = createRepository({
    path: join(home, `${goal.name}-${profile.id}`),
    files: { ...PACKAGE, ...goal.files },
  });
  const project = await api.call("POST /projects", { body: { name, path, verifyCommand: "node --test" } });
  const body = { name, goal: goal.goal, projectId: project.id, profileId: profile.id, budgetUsd };
  const { id } = await api.call("POST /initiatives", { body });
  const tasks = goal.tasks.map((task) => ({ name: `Build ${task.key}`, ...task }));
  await api.call("PUT /initiatives/{id}/plan", { id, body: { phases: [{ key: "build", name: "Build", tasks }] } });

  const startedAt = Date.now();
  await api.call("POST /initiatives/{id}/start", { id });
  let obstacle = await obstacleToReview(api, id);
  const seconds = (Date.now() - startedAt) / 1000;
  if (!obstacle) {
    // Added only now, so that no agent has seen them; and as a task, so that the agents' code runs in the sandbox.
    const command = `node --input-type=module <<'TESTS'\nimport assert from "node:assert/strict";\n${goal.hiddenTests}\nTESTS`;
    await api.call("POST /initiatives/{id}/tasks", { id, body: { name: "Hidden tests", category: "verify", command } });
    obstacle = await obstacleToReview(api, id);
  }
  const { spentUsd } = await api.call("POST /initiatives/{id}/archive", { id });
  return { goal: goal.name, profile: profile.name, passed: !obstacle, obstacle, spentUsd, seconds };
}

/** Null once the initiative is in review. A question gets no help; anything else that needs a person ends the attempt. */
async function obstacleToReview(api, id) {
  async function look() {
    const open = await api.all("GET /messages", { query: { initiativeId: id, open: true } });
    for (const question of open.filter(({ topic }) => topic === "question")) {
      await api.call("POST /messages/{id}/response", { id: question.id, body: { response: "Decide for yourself." } });
    }
    return open.find(({ topic, type }) => topic === "review" || (topic !== "question" && type !== "info"));
  }
  const item = await waitFor(look, { timeoutMs: GOAL_TIMEOUT_MS, intervalMs: 250 }).catch(() => ({
    title: "Out of time",
  }));
  return item.topic === "review" ? null : item.title;
}
