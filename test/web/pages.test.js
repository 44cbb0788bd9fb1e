import { afterAll, beforeAll, expect, test } from "vitest";
import { button, DESKTOP, launchBrowser, loaded, openApp, PHONE, visit } from "../support/browser.js";
import { checkBothThemes } from "./accessibility.js";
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

async function checkViews(paths) {
  for (const [name, path] of Object.entries(paths)) {
    await visit(page, path);
    await loaded(page);
    await checkBothThemes(page, name);
    expect.soft(page.problems.splice(0), name).toEqual([]);
  }
}

test("every empty page passes axe in both themes", LONG, () => checkViews(emptyPaths));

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
    await checkBothThemes(page, `the dialog of ${key}`);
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
  await checkBothThemes(page, "an error");
});

test("a browser without a token is asked to sign in, and can paste the link", LONG, async () => {
  await visit(page, "/settings/preferences");
  await button(page, "Sign out").click();
  const field = page.getByLabel("Sign-in link or token");
  await field.waitFor();
  await checkBothThemes(page, "sign-in");
  await field.fill(`${world.server.url}/#token=${world.server.token}`);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "Preferences" }).waitFor();
});
