import { beforeAll, expect, test } from "vitest";
import { defaultPreferences } from "../../core/preferences.ts";
import { createTeam, setUpSignIn } from "./support/team.js";

beforeAll(setUpSignIn);

test("preferences belong to one user, a viewer too, and are announced in each of their workspaces", async () => {
  const { id: first, owner, add } = await createTeam();
  const viewer = await add("viewer");
  await owner.call("POST /workspaces", { body: { name: "Second" } });
  await Promise.all(
    [{ theme: "dark" }, { diffLayout: "unified" }, {}].map((body) => owner.call("PATCH /preferences", { body })),
  );
  expect(await owner.call("GET /preferences")).toEqual({ ...defaultPreferences, theme: "dark", diffLayout: "unified" });
  const { items } = await (await owner.request(`/events?workspace=${first}`)).json();
  expect(items.filter(({ type }) => type === "preference:updated")).toHaveLength(2);

  expect(await viewer.call("PATCH /preferences", { body: { toasts: "none" } })).toEqual({
    ...defaultPreferences,
    toasts: "none",
  });
  await expect(owner.call("PATCH /preferences", { body: { colour: "red" } })).rejects.toMatchObject({ status: 422 });
});
