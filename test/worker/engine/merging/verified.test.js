import { expect, test } from "vitest";
import { commandTask } from "../../../support/initiatives.js";
import { startInitiative } from "../../support/workspace.js";

test("`verified` follows the latest verification of a head that has not moved", async () => {
  const { runner, initiative } = await startInitiative({ tasks: [commandTask("a")] });
  await (await runner.next()).finish();
  await (await runner.next()).land({ verified: false });
  await initiative.item("review");
  const { headSha } = await initiative.read();
  for (const verified of [true, false, true]) {
    await initiative.call("POST /sync");
    await (await runner.next()).land({ headSha, verified });
    await expect.poll(() => initiative.read()).toMatchObject({ branchJob: null, headSha, verified });
    expect((await initiative.item("review")).body.includes("unverified")).toBe(!verified);
  }

  await initiative.call("POST /tasks", { body: commandTask("b") });
  await (await runner.next()).finish();
  await (await runner.next()).end({ kind: "project_fault", reason: "verify", message: "It fails on the tip." });
  await initiative.item("project");
  expect((await initiative.read()).verified).toBe(false);
});
