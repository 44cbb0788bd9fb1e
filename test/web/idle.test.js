// On a server of its own: a late event of another test's would be read as polling.
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, loaded, openApp } from "../support/browser.js";
import { configure, planOf, startWorld } from "./workspace.js";

let world;
let browser;
beforeAll(async () => {
  [world, browser] = await Promise.all([startWorld(), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));

test("a long plan follows one task's change without being read again, and nothing polls", async () => {
  const { api } = world;
  const create = await configure(world);
  const tasks = Array.from({ length: 201 }, (_, index) => ({ key: `t${index}`, name: `Task ${index}` }));
  const id = await create("Long", planOf(...tasks));
  // The page follows the workspace's events from the last one that is there when it opens.
  await expect.poll(async () => (await api.all("GET /events")).some(({ type }) => type.startsWith("plan:"))).toBe(true);
  const page = await openApp(browser, world.server);
  await page.clock.install();
  await page.goto(`/initiatives/${id}/execution`);
  await loaded(page);
  const paths = [];
  page.on("request", (request) => paths.push(new URL(request.url()).pathname));
  await page.clock.runFor(15_000);
  expect(paths.filter((path) => path.startsWith("/api/"))).toEqual([]);

  const [first] = (await api.call("GET /initiatives/{id}/tasks", { id })).items;
  await api.call("POST /tasks/{id}/block", { id: first.id, body: { reason: "Waiting for legal" } });
  await page.getByRole("region", { name: "Phases and tasks" }).getByText("Waiting for legal").waitFor();
  expect(paths).not.toContain(`/api/v1/initiatives/${id}/tasks`);
  expect(page.problems).toEqual([]);
});
