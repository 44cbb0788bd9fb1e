/** The git gateway holds a push to the present settings, even for a runner that heeds nothing else. */
import { env } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { FLUSH_PACKET, packetLine } from "../../../../core/packet-lines.ts";
import { commandTask } from "../../../support/initiatives.js";
import { randomSha } from "../../../support/scripted-runner.js";
import { gitHost } from "../../support/git-host.js";
import { createWorkspace } from "../../support/workspace.js";

/** `a` is being merged, and `b` waits in the queue. `push` resolves with whether the push reached the host. */
async function whileMerging() {
  const workspace = await createWorkspace();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a"), commandTask("b")] });
  const [a, b] = [await runner.next(), await runner.next()];
  await a.finish();
  const merge = await runner.next();
  await b.finish();
  vi.stubGlobal("fetch", async (url, init) => (init?.method === "POST" ? new Response("0000") : gitHost(url, init)));
  const body = packetLine(`${randomSha()} ${randomSha()} refs/heads/${initiative.branch}`) + FLUSH_PACKET;
  const push = async (run) => (await run.request("/git/git-receive-pack", { method: "POST", body })).ok;
  const edit = async (key, body) =>
    workspace.api.call("PATCH /tasks/{id}", { id: (await initiative.task(key)).id, body });
  return { workspace, runner, initiative, merge, push, edit };
}

test("a push that was verified with an old command is refused, blames nobody and is tried again", async () => {
  const { workspace, runner, initiative, merge, push } = await whileMerging();
  // As if the server had been killed between storing the edit and telling the initiative.
  await env.DB.prepare("UPDATE project SET verify_command = 'make test' WHERE id = ?").bind(workspace.project.id).run();

  expect(await push(merge)).toBe(false);
  await merge.end({ kind: "project_fault", reason: "repository", message: "The git host refused the push." });
  const again = await runner.next();
  expect([again.spec.project.verifyCommand, await push(again), await initiative.inbox()]).toEqual([
    "make test",
    true,
    [],
  ]);
});

test("an edit to the project stops the merge at once, so that the old command's failure counts for nothing", async () => {
  const { workspace, runner, initiative, merge } = await whileMerging();
  await workspace.api.call("PATCH /projects/{id}", { id: workspace.project.id, body: { verifyCommand: "make test" } });

  expect((await merge.heartbeat()).stop).toBe(true);
  await merge.end({ kind: "project_fault", reason: "verify", message: "npm: not found" });
  await runner.merge();
  expect(await initiative.reaches("a", "completed")).toMatchObject({ attempts: 0 });
});

test("asking for approval takes a result out of the queue or its merge, and the push is then refused", async () => {
  const { merge, push, edit } = await whileMerging();

  expect([(await edit("b", { approval: true })).status, (await merge.heartbeat()).stop]).toEqual([
    "pending_approval",
    false,
  ]);
  expect([(await edit("a", { approval: true })).status, await push(merge)]).toEqual(["pending_approval", false]);
});

test("once a push has gone through the gateway, it is too late to ask for approval", async () => {
  const { initiative, merge, push, edit } = await whileMerging();
  expect(await push(merge)).toBe(true);

  await expect(edit("a", { approval: true })).rejects.toThrow("too late");
  await expect(initiative.call("PATCH ", { body: { requireApproval: true } })).rejects.toThrow("too late");
  expect([(await initiative.read()).requireApproval, (await initiative.task("b")).status]).toEqual([false, "merging"]);
});

test("a runner that cannot inspect the branch does not hold up the review, and may not push meanwhile", async () => {
  const { runner, initiative, merge, push } = await whileMerging();
  await push(merge);
  await initiative.onTask("b", "block", { reason: "Later." });
  await merge.land();
  await initiative.onTask("b", "cancel");

  const inspection = await runner.next();
  expect([inspection.job.results, (await initiative.read()).mode, await push(inspection)]).toEqual([
    [],
    "execution",
    false,
  ]);
  await inspection.end({ kind: "integrated" });
  await initiative.item("review");
});
