import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const MAC_CHROME = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome";

export const DESKTOP = { width: 1440, height: 900 };
export const PHONE = { width: 390, height: 844 };

/** One on PATH, or else where Chrome or Playwright would have put one. */
export function findChromium() {
  const onPath = NAMES.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)));
  return [...onPath, MAC_CHROME, chromium.executablePath()].find(existsSync);
}

export const launchBrowser = () =>
  chromium.launch({
    executablePath: findChromium(),
    env: { PATH: process.env.PATH, HOME: process.env.HOME },
    args: ["--no-proxy-server", "--disable-gpu"],
  });

/** Gives the page a list of `problems`: console errors, uncaught exceptions and requests to another origin. */
export function watch(page, origin) {
  page.problems = [];
  page.pending = new Set();
  page.on(
    "request",
    (request) =>
      ["fetch", "script"].includes(request.resourceType()) &&
      !request.url().includes("-worker") &&
      page.pending.add(request),
  );
  for (const end of ["requestfinished", "requestfailed"]) page.on(end, (request) => page.pending.delete(request));
  page.on("domcontentloaded", () => page.pending.clear());
  page.on("console", (message) => message.type() === "error" && page.problems.push(message.text()));
  page.on("pageerror", (error) => page.problems.push(String(error.stack)));
  page.on("request", (request) => request.url().startsWith(origin) || page.problems.push(`Requested ${request.url()}`));
  return page;
}

/** A window of its own, with its own storage, that has followed `cw serve`'s sign-in link and is connected. */
export async function openApp(browser, server, path = "/", options = {}) {
  const context = await browser.newContext({
    baseURL: server.url,
    viewport: DESKTOP,
    reducedMotion: "reduce",
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const page = watch(await context.newPage(), server.url);
  await page.goto(`${path}#token=${server.token}`);
  await page.getByRole("status", { name: "Connected", exact: true }).first().waitFor();
  return page;
}

/** Until the page has asked for all that it needs and no skeleton is left. */
export async function loaded(page) {
  const isDrawn = () => document.querySelector("main h1") && !document.querySelector("[aria-label=Loading]");
  const twoFrames = () => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  do {
    await page.waitForFunction(isDrawn);
    await page.evaluate(twoFrames);
  } while (page.pending.size > 0 || !(await page.evaluate(`Boolean((${isDrawn})())`)));
}

/** What axe finds serious or critical on the page as it is. */
export async function accessibilityFaults(page) {
  if (!(await page.evaluate(() => "axe" in window))) {
    await page.evaluate(readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8"));
  }
  const { violations } = await page.evaluate(() => axe.run({ resultTypes: ["violations"], preload: false }));
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html}\n${failureSummary}`));
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });

/** Goes to a view without loading the app again, as the back button does. */
export const visit = (page, path) => page.evaluate((to) => history.pushState({}, "", to), path);
