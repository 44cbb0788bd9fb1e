/** The stage in which people close, reopen, review and merge an initiative's pull request while its server is killed. */
import assert from "node:assert/strict";
import { botComments, startRig } from "../e2e/github-rig.js";
import { createInitiative } from "../support/initiatives.js";
import { waitFor } from "../support/server.js";
import { Cluster } from "./cluster.js";
import { Killer } from "./killer.js";
import { keyOf, nextMove, verifyCommandOf } from "./plan.js";
import { checkWork, killUntil, SHORT_TASK_COUNT, shortPlanOf } from "./work.js";

/** A review and a comment each ask for one more. */
const TASK_COUNT = SHORT_TASK_COUNT + 2;
const keys = Array.from({ length: TASK_COUNT }, (_, index) => keyOf(index));

/** Half of the deliveries are lost on top of those that find the server dead, so most news comes from reading. */
async function workThrough({ repository, github, initiative, killer }) {
  const until = (condition) => killUntil(condition, { killer, initiative });
  const perhapsUnheard = (act) => {
    repository.dropsDeliveries = Math.random() < 0.5;
    return act();
  };
  await until(({ pullRequest, finishedTaskCount }) => pullRequest && finishedTaskCount >= 2);
  const [pull] = repository.pulls();
  await perhapsUnheard(() => repository.setState(pull, "closed"));
  await until(({ paused }) => paused);
  // A closed pull request is no longer read, so the news of its reopening has to arrive.
  await repository.setState(pull, "open");
  await waitFor(() => github.deliver(repository.deliveries.findLast(({ body }) => body.includes('"reopened"'))));
  await until(({ paused }) => !paused);

  await perhapsUnheard(() => repository.pushToMain({ "NEWS.md": "The base branch has moved.\n" }));
  await perhapsUnheard(() => repository.requestChanges(pull, "writer", { body: `Write ${keys.at(-2)}.` }));
  await until(({ finishedTaskCount }) => finishedTaskCount === TASK_COUNT - 1);
  await perhapsUnheard(() => repository.comment(pull, "writer", `/cw fix Write ${keys.at(-1)}.`));
  await until(
    ({ finishedTaskCount, headSha }) => finishedTaskCount === TASK_COUNT && !pull.draft && pull.sha === headSha,
  );
  await until(() => botComments(repository, pull).length >= 3);
  await perhapsUnheard(() => repository.merge(pull));
  await until(({ status }) => status === "completed");
  return pull;
}

export async function runPullRequestStage(total, marker) {
  const permissions = { actions: "read", statuses: "read", metadata: "read" };
  for (const area of ["checks", "contents", "issues", "pull_requests"]) permissions[area] = "write";
  const settings = (fake) => ({ ...fake.appSettings, GITHUB_RECONCILE_SECONDS: "3" });
  // A server that is killed just as it is told of a rate limit cannot know of it, so the fake sets none.
  const rig = await startRig({ permissions, settings, limitEvery: Number.POSITIVE_INFINITY });
  const cluster = new Cluster(rig.server, marker);
  const kinds = ["verify", "workerd", "server"];
  const targets = () => cluster.targets().filter(([kind]) => kinds.includes(kind));
  const killer = new Killer({ total, steps: TASK_COUNT, kinds, targets });
  rig.script("Write task-", (request) => killer.holdBack(request).then(() => nextMove(request, marker)));
  let survivors;
  console.log(`Data, kept if the stage fails: ${rig.server.dataDir}`);
  try {
    const { repository, projectId } = await rig.pick("acme/chaos", { verifyCommand: verifyCommandOf(marker) });
    const initiative = await createInitiative(rig.api, projectId, { tasks: shortPlanOf(marker), budgetUsd: 1000 });
    const pull = await workThrough({ repository, github: rig.github, initiative, killer });
    await checkWork(repository.git, "main", keys, initiative);
    assert.equal((await initiative.read()).landedSha, pull.mergeSha);
    assert.equal(repository.pulls().length, 1, "There must be one pull request.");
    assert.equal(
      botComments(repository, pull).length,
      3,
      "There must be one status comment, and one for each request.",
    );
    assert.deepEqual(rig.github.violations, []);
  } finally {
    survivors = await cluster.stopProcesses();
  }
  assert.deepEqual(survivors, [], "Processes were left behind.");
  await rig.stop();
  console.log(
    `\n${killer.summary}. One pull request took all ${TASK_COUNT} tasks to main, and nothing was posted twice.`,
  );
  return killer.count;
}
