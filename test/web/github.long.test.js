import { afterAll, beforeAll, expect, test } from "vitest";
import { startRig } from "../e2e/github-rig.js";
import { launchBrowser, openApp } from "../support/browser.js";
import { checkBothThemes } from "./accessibility.js";

let rig;
let browser;

beforeAll(async () => {
  [rig, browser] = await Promise.all([startRig(), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), rig?.stop()]));

test("Settings creates the App, links an installation and picks a repository; the initiative links to its pull request", async () => {
  const { github, server, api } = rig;
  const page = await openApp(browser, server, "/settings/github");
  const button = (name) => page.getByRole("button", { name, exact: true }).last();
  await button("Create the App").click();
  await button("Continue on GitHub").click();
  const install = page.getByRole("link", { name: "Install on GitHub" });
  expect(await install.getAttribute("href")).toBe(`${github.url}/apps/coxswain/installations/new`);
  expect(page.url()).toBe(`${server.url}/settings/github`);

  const installation = github.install("acme");
  for (const name of ["shop", "site"]) github.addRepository(`acme/${name}`, { installation });
  await page.goto(`/settings/github?installation_id=${installation.id}&setup_action=install`);
  await page.getByLabel("Your GitHub token").fill(github.tokenOf("writer", "personal"));
  await page.getByRole("dialog").getByRole("button", { name: "Link" }).click();
  await button("Pick a repository").click();
  await page.getByLabel("Repository", { exact: true }).selectOption("acme/site");
  await page.getByLabel("Verify command").fill("true");
  await checkBothThemes(page);
  await button("Add project").click();
  await page.getByRole("region", { name: "Repositories" }).getByText("acme/site").waitFor();
  const [project] = await api.all("GET /projects");
  expect(project).toMatchObject({ name: "site", verifyCommand: "true" });

  await page.goto("/settings/projects");
  await button("More for site").click();
  await page.getByRole("menuitem", { name: "Edit" }).click();
  await page.getByLabel("Commit author").fill("Release Team <release@example.com>");
  await page.getByLabel("Sign off each commit").check();
  await button("Save").click();
  await expect
    .poll(() => api.all("GET /projects"))
    .toMatchObject([{ commitAuthor: "Release Team <release@example.com>", signOff: true }]);

  const { id } = await rig.run(project.id, "Add a footer", "echo footer > footer.txt");
  await page.goto(`/initiatives/${id}`);
  const link = page.getByRole("link", { name: "Pull request #1, open" });
  expect(await link.getAttribute("href")).toBe(`${github.url}/acme/site/pull/1`);
  expect([page.problems.filter((problem) => !problem.includes(github.url)), github.violations]).toEqual([[], []]);
});
