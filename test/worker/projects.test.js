import { expect, test, vi } from "vitest";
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
