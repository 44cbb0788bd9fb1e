import { expect, test, vi } from "vitest";
import { commandTask } from "../support/initiatives.js";
import { createWorkspace } from "./support/workspace.js";

/** A body must be made in the request that reads it. */
const text = (status, body, headers) => async () =>
  new Response(body.call?.() ?? body, { status, headers: { "content-type": "text/plain", ...headers } });

test("the gateway tells a run how long to wait for a limit or an outage, and not for a refusal", async () => {
  const workspace = await createWorkspace();
  await workspace.initiative({ tasks: [commandTask("a")] });
  const run = await (await workspace.runner()).next();
  for (const [answer, status, words] of [
    [text(403, "Slow down", { "retry-after": "90" }), 503, /Try again in 90 s\.$/m],
    [text(403, "API rate limit exceeded"), 503, /Try again in 60 s\.$/m],
    [text(503, "Down", { "retry-after": "20" }), 503, /Try again in 20 s\.$/m],
    [text(500, "Oops"), 503, /Try again in 1 s\.$/m],
    [text(403, "No access"), 502, /a credential\.$/m],
  ]) {
    vi.stubGlobal("fetch", answer);
    const response = await run.request("/git/info/refs?service=git-upload-pack");
    expect([response.status, await response.text()]).toEqual([status, expect.stringMatching(words)]);
  }
});

test("a run that may not push may not have commits signed either", async () => {
  const workspace = await createWorkspace();
  await workspace.initiative({ tasks: [commandTask("a")] });
  const run = await (await workspace.runner()).next();
  const response = await run.request("/git/signing", { method: "POST", body: JSON.stringify({ step: "ask" }) });
  expect([response.status, await response.text()]).toEqual([403, expect.stringContaining("Only an integration run")]);
});

test("a listing of branches fails with the host's answer, and is not read without end", async () => {
  const { api, project } = await createWorkspace();
  const createWith = (answer) => {
    vi.stubGlobal("fetch", answer);
    return api.call("POST /initiatives", { body: { name: "New", projectId: project.id } });
  };
  const endless = () => new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(2 ** 20)) });
  await expect(createWith(text(502, endless))).rejects.toMatchObject({
    status: 400,
    message: expect.stringContaining("answered 502"),
  });
  const listing = text(200, endless, { "content-type": "application/x-git-upload-pack-advertisement" });
  await expect(createWith(listing)).rejects.toThrow("more than 25 MB");
});
