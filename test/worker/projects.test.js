import { expect, test, vi } from "vitest";
import { operations } from "../../core/api/operations.ts";
import { agentTask, commandTask } from "../support/initiatives.js";
import { gitHost } from "./support/git-host.js";
import { createWorkspace } from "./support/workspace.js";

test("an edit that waits for the git host does not undo a credential given meanwhile", async () => {
  const { api, project } = await createWorkspace();
  const edit = (body) => api.call("PATCH /projects/{id}", { id: project.id, body });
  vi.stubGlobal("fetch", async (input, init) => {
    vi.stubGlobal("fetch", gitHost);
    await edit({ credential: "made-up-token" });
    return gitHost(input, init);
  });
  expect(await edit({ defaultBranch: project.defaultBranch })).toMatchObject({ hasCredential: true });
  expect(await edit({})).toMatchObject({ hasCredential: true });
  expect(await edit({ credential: null })).toMatchObject({ hasCredential: false });
});

const changes = {
  "PATCH /projects/{id}": { body: { setupCommand: null } },
  "PUT /projects/{id}/secrets/{name}": { name: "REGISTRY", body: { value: "mended" } },
  "DELETE /projects/{id}/secrets/{name}": { name: "REGISTRY" },
  "PATCH /projects/{id}/container": { body: { reuseSetup: false } },
  "DELETE /projects/{id}/container/saved-setup": {},
};

test.each(Object.keys(changes))("%s releases the hold on the project, and the task runs again", async (route) => {
  const workspace = await createWorkspace();
  const { api, project } = workspace;
  await api.call("PUT /projects/{id}/secrets/{name}", {
    id: project.id,
    name: "REGISTRY",
    body: { value: "mistyped" },
  });
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [commandTask("a")] });
  await (await runner.next()).end({ kind: "project_fault", reason: "setup", message: "It exited with 1." });
  await initiative.item("project");

  await api.call(route, { id: project.id, ...changes[route] });
  expect((await initiative.read()).projectHold).toBeNull();
  expect((await runner.next()).key).toBe("a");
});

test("every route that changes a project is among those", () => {
  const changing = Object.keys(operations).filter((route) => /^(?!GET)\w+ \/projects\/\{id\}/.test(route));
  expect(changing.sort()).toEqual([...Object.keys(changes), "DELETE /projects/{id}"].sort());
});

test.each(["PATCH /projects/{id}", "PATCH /workspace"])(
  "%s with another profile releases a hold on models",
  async (route) => {
    const workspace = await createWorkspace();
    const { api, project } = workspace;
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
    const call = { method: "POST", body: JSON.stringify({ model: "no-such-model", max_tokens: 10, messages: [] }) };
    expect((await (await runner.next()).request("/model/v1/messages", call)).status).toBe(402);
    await initiative.item("budget");

    const profile = await api.call("POST /profiles", { body: { name: "Priced" } });
    await api.call(route, { id: project.id, body: { profileId: profile.id } });
    expect((await initiative.read()).modelHold).toBeNull();
  },
);
