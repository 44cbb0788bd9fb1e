/** How a stage drives its work, and the shorter plan of the stages that add something around it. */
import assert from "node:assert/strict";
import { waitFor } from "../support/server.js";
import { expectedText, fileOf, planOf } from "./plan.js";

const MAX_MS_WITHOUT_PROGRESS = 10 * 60_000;

export const SHORT_TASK_COUNT = 10;

/** The last task is an agent's, and waits for all the others. */
export function shortPlanOf(marker) {
  const tasks = planOf(marker).phases[0].tasks.slice(0, SHORT_TASK_COUNT);
  tasks.at(-1).dependsOn = tasks.slice(0, -1).map(({ key }) => key);
  return tasks;
}

/**
 * Kills until the initiative meets the condition. Beside the items that `isExpected` accepts, the inbox may ask only
 * for a retry after eight crashes in a row. Returns how often it did.
 */
export async function killUntil(condition, { killer, initiative, isExpected }) {
  let retries = 0;
  for (let progressAt = Date.now(); ; await killer.act()) {
    const state = await waitFor(initiative.read);
    if (state.finishedTaskCount > killer.progress) progressAt = Date.now();
    killer.progress = state.finishedTaskCount;
    if (await condition(state)) return retries;
    assert(Date.now() - progressAt < MAX_MS_WITHOUT_PROGRESS, `The work has stalled before ${condition}`);
    for (const item of await waitFor(initiative.inbox)) {
      const { topic, title, body } = item;
      if (topic === "review" || (await isExpected?.(item))) continue;
      assert.match(body, /broke off 8 times in a row/, `The inbox says: ${title}\n${body}`);
      await initiative.respond(topic, "retry");
      retries++;
    }
  }
}

/** Each key's file must hold each of its steps once, and come from one commit. No task may have used an attempt. */
export async function checkWork(repository, ref, keys, initiative) {
  const files = repository.files(ref).filter((file) => file.startsWith("work/"));
  assert.deepEqual(files, keys.map(fileOf));
  for (const key of keys) {
    assert.equal(repository.read(ref, fileOf(key)), expectedText(key));
    assert.equal(repository.git("rev-list", "--count", "--no-merges", ref, "--", fileOf(key)), "1");
  }
  const { items } = await initiative.call("GET /tasks");
  const outcomes = items.map(({ status, attempts }) => ({ status, attempts }));
  assert.deepEqual(
    outcomes,
    keys.map(() => ({ status: "completed", attempts: 0 })),
  );
  assert.equal(repository.git("fsck", "--strict", "--no-dangling"), "");
}
