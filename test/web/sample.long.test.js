import { expect, onTestFinished, test } from "vitest";
import { button, launchBrowser, openApp, visit } from "../support/browser.js";
import { checkBothThemes } from "./accessibility.js";
import { startWorld } from "./workspace.js";

test("the sample runs in one click, with no key", { timeout: 400_000 }, async () => {
  const [world, browser] = await Promise.all([startWorld(), launchBrowser()]);
  onTestFinished(() => Promise.all([browser.close(), world.stop()]));
  const page = await openApp(browser, world.server, "/initiatives");
  await button(page, "Run the sample").click();
  await page.getByText("Unit converter is ready for review").waitFor({ timeout: 300_000 });
  await page.getByText("Branch verified at").waitFor();
  await checkBothThemes(page, "a toast");

  await button(page, "More for this initiative").click();
  await page.getByRole("menuitem", { name: "Archive" }).click();
  await visit(page, "/initiatives");
  await page.getByText("No active initiatives").waitFor();
  await button(page, "Archived").click();
  await page.getByRole("main").getByRole("link", { name: "Unit converter" }).waitFor();
  expect(page.problems).toEqual([]);
});
