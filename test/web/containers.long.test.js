import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { createRepository } from "../support/repository.js";
import { checkBothThemes } from "./accessibility.js";

let server;
let browser;

beforeAll(async () => {
  [server, browser] = await Promise.all([
    startHostedServer({ settings: { CW_MAX_CONTAINERS: "10" } }),
    launchBrowser(),
  ]);
});
afterAll(() => Promise.all([browser?.close(), server?.stop()]));

test("Settings changes the containers and a project's hosts, and Doctor says what to mend", async () => {
  const { api, token } = await server.createWorkspace();
  const body = { name: "Shop", url: server.repositoryUrl(createRepository()) };
  const { id } = await api.call("POST /projects", { body });
  const page = await openApp(browser, { url: server.url, token }, "/settings/containers");
  await page.getByLabel("Size").selectOption("standard-4");
  await page.getByLabel("Most runs at once").fill("4");
  await page.getByRole("button", { name: "Save" }).click();
  await page.getByText("0 of 4 slots busy").waitFor();
  expect(await api.call("GET /containers")).toMatchObject({ runOn: "both", size: "standard-4", maxRuns: 4 });

  const editHosts = async (edit) => {
    await page.getByRole("button", { name: "Edit the containers of Shop" }).click();
    await page.getByLabel("Allowed hosts").waitFor();
    await checkBothThemes(page);
    await edit();
    await page.getByRole("dialog").getByRole("button", { name: "Save" }).click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
    return api.call("GET /projects/{id}/container", { id });
  };
  const edited = await editHosts(() => page.getByLabel("Allowed hosts").fill("example.com\n*.example.org\n"));
  expect(edited.allowedHosts).toEqual(["example.com", "*.example.org"]);
  await page.getByText("2 allowed hosts").waitFor();
  const reset = await editHosts(() => page.getByRole("button", { name: "Reset to the package" }).click());
  expect(reset.usesDefaultHosts).toBe(true);

  await page.getByRole("link", { name: "Doctor" }).click();
  await page.getByText("Add one with cw account add.").waitFor();
  await checkBothThemes(page);
  expect(page.problems).toEqual([]);
});
