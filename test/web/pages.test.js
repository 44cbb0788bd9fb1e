import { afterAll, beforeAll, expect, test } from "vitest";
import {
  accessibilityFaults,
  button,
  DESKTOP,
  launchBrowser,
  loaded,
  openApp,
  PHONE,
  visit,
} from "../support/browser.js";
import { emptyPaths, fillWorkspace, startWorld } from "./workspace.js";

const LONG = { timeout: 900_000 };

let world;
let browser;
let page;
beforeAll(async () => {
  [world, browser] = await Promise.all([startWorld(), launchBrowser()]);
  page = await openApp(browser, world.server);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));

async function checkBothThemes(name) {
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    await page.waitForFunction(
      (dark) => document.documentElement.classList.contains("dark") === dark,
      colorScheme === "dark",
    );
    expect.soft(await accessibilityFaults(page), `${name}, ${colorScheme}`).toEqual([]);
  }
}

async function checkViews(paths) {
  for (const [name, path] of Object.entries(paths)) {
    await visit(page, path);
    await loaded(page);
    await checkBothThemes(name);
    expect.soft(page.problems.splice(0), name).toEqual([]);
  }
}

test("every empty page passes axe in both themes", LONG, () => checkViews(emptyPaths));

test("the sample runs in one click, with no key", LONG, async () => {
  await visit(page, "/initiatives");
  await button(page, "Run the sample").click();
  await page.getByText("Unit converter is ready for review").waitFor({ timeout: 300_000 });
  await page.getByText("Branch verified at").waitFor();
  await checkBothThemes("a toast");

  await button(page, "More for this initiative").click();
  await page.getByRole("menuitem", { name: "Archive" }).click();
  await visit(page, "/initiatives");
  await page.getByText("No active initiatives").waitFor();
  await button(page, "Archived").click();
  await page.getByRole("main").getByRole("link", { name: "Unit converter" }).waitFor();
  expect(page.problems).toEqual([]);
});

test("every full page and dialog passes axe in both themes, and fits a phone", LONG, async () => {
  await page.goto("about:blank");
  const { missing, ...paths } = await fillWorkspace(world);
  await page.goto("/");
  await checkViews(paths);

  await visit(page, paths.plan);
  await loaded(page);
  for (const key of ["?", "Control+k", "c", "n"]) {
    await page.keyboard.press(key);
    await page.getByRole("dialog").waitFor();
    await loaded(page);
    await checkBothThemes(`the dialog of ${key}`);
    await page.keyboard.press("Escape");
  }

  await page.setViewportSize(PHONE);
  for (const [name, path] of Object.entries(paths)) {
    await visit(page, path);
    await loaded(page);
    const overflowPx = await page.evaluate(() =>
      Math.max(...[document.body, document.querySelector("main")].map((box) => box.scrollWidth - box.clientWidth)),
    );
    expect.soft(overflowPx, name).toBe(0);
  }
  await page.setViewportSize(DESKTOP);

  await visit(page, missing);
  await page.getByText("Error loading initiative").waitFor();
  await checkBothThemes("an error");
});

test("a browser without a token is asked to sign in, and can paste the link", LONG, async () => {
  await visit(page, "/settings/preferences");
  await button(page, "Sign out").click();
  const field = page.getByLabel("Sign-in link or token");
  await field.waitFor();
  await checkBothThemes("sign-in");
  await field.fill(`${world.server.url}/#token=${world.server.token}`);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Preferences" }).waitFor();
});
