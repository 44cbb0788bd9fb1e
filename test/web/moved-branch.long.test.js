import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer } from "../support/server.js";

let server;
let browser;
beforeAll(async () => {
  [server, browser] = await Promise.all([startServer({ slots: 1 }), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), server?.stop()]));

const button = (scope, name) => scope.getByRole("button", { name, exact: true });

async function inReview() {
  const repository = createRepository();
  const project = await server.api.call("POST /projects", { body: { name: "Sample", path: repository.path } });
  const initiative = await createInitiative(server.api, project.id, {
    tasks: [commandTask("a", { command: "touch a.txt" })],
  });
  await initiative.item("review");
  return { repository, initiative };
}

test("an approval is for the diff that was on the screen", async () => {
  const { repository, initiative } = await inReview();
  const page = await openApp(browser, server, `/initiatives/${initiative.id}/review`);
  await page.getByRole("heading", { name: "a.txt" }).waitFor();
  await button(page, "Approve").click();
  const headSha = repository.commitOn(initiative.branch, { "unseen.txt": "" });
  await initiative.call("GET /diff");

  await button(page, "Approve and land").click();
  await page.getByText("has moved since it was reviewed").waitFor();
  expect(repository.files("main")).toEqual(["README.md"]);

  await page.keyboard.press("Escape");
  await page.getByText("unseen.txt").waitFor();
  await button(page, "Approve").click();
  await button(page, "Approve and land").click();
  await page.getByText("Landed", { exact: true }).waitFor();
  expect(repository.tip("main")).toBe(headSha);
});

test("the inbox puts lost work back, and removing its task says that the code stays", async () => {
  const { repository, initiative } = await inReview();
  repository.git("branch", "-D", initiative.branch);
  await initiative.call("GET /diff");
  const page = await openApp(browser, server, "/inbox");
  await page.getByText("The branch has lost 1 finished task").first().click();
  await page.getByRole("button", { name: /restore/i }).click();
  await initiative.item("review");
  expect(repository.files(initiative.branch)).toContain("a.txt");

  await page.goto(`/initiatives/${initiative.id}/execution?task=${(await initiative.task("a")).id}`);
  await page.getByRole("button", { name: "More for this task" }).click();
  await page.getByRole("menuitem", { name: /Remove/ }).click();
  await page.getByText("stays on the branch").waitFor();
});
