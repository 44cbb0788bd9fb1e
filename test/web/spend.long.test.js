import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { brokenStream, inOrder } from "../support/fake-anthropic.js";
import { API_KEY, configure, planOf, startWorld } from "./workspace.js";

let world;
let browser;

beforeAll(async () => {
  const respond = inOrder(brokenStream("word ".repeat(2000)), "Nothing to add.");
  [world, browser] = await Promise.all([startWorld({ respond }), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));

test("estimated spend is shown beside the total, and an account takes a workspace and a header", async () => {
  const { api, server } = world;
  const create = await configure(world);
  const id = await create("Survey", planOf({ key: "look", name: "Look", description: "Look.", category: "research" }));
  await api.call("POST /initiatives/{id}/start", { id });
  const page = await openApp(browser, server, `/initiatives/${id}/execution`);
  await page.getByText(/^Includes \$0\.1\d estimated$/).waitFor();
  await page.goto(`${server.url}/settings/budgets`);
  await expect.poll(() => page.getByText(/^Includes \$0\.1\d estimated$/).count()).toBe(2);

  await page.goto(`${server.url}/settings/accounts`);
  await page.getByRole("button", { name: "Add key" }).click();
  const dialog = page.getByRole("dialog");
  const save = () => dialog.getByRole("button", { name: "Add key" }).click();
  await dialog.getByLabel("API key", { exact: true }).fill("sk-ant-oat01-made-up");
  await dialog.getByLabel("Anthropic workspace").fill("wrkspc_one");
  await dialog.getByLabel("Base URL").fill(world.model.url);
  await dialog.getByLabel("Header").selectOption("bearer");
  await save();
  await dialog.getByText("is a sign-in token").waitFor();
  await dialog.getByLabel("API key", { exact: true }).fill(API_KEY);
  await save();
  await page.getByText("wrkspc_one · bearer token").waitFor();
});
