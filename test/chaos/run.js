/** `npm run chaos`: kills real processes at random in three stages, and looks at what came out of each. */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { runContainersStage } from "./containers.js";
import { runLocalStage } from "./local.js";
import { killsByStage } from "./options.js";
import { runPullRequestStage } from "./pull-request.js";

/** Each is given a number of kills and a marker for its command lines, and resolves with the kills that it delivered. */
const stages = {
  local: runLocalStage,
  "pull-request": runPullRequestStage,
  containers: runContainersStage,
};

let total = 0;
for (const [name, kills] of Object.entries(killsByStage())) {
  console.log(`\nStage: ${name}`);
  const delivered = await stages[name](kills, `chaos${randomBytes(6).toString("hex")}`);
  assert(delivered >= kills, `The stage ended after ${delivered} of its ${kills} kills.`);
  total += delivered;
}
console.log(`\nNothing was lost in ${total} kills, which took ${Math.round(process.uptime())} s.`);
