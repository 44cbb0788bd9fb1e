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
  await page.getByRole("status", { name: "Connected" }).first().waitFor();
  return page;
}

/** Until no skeleton is left. */
export const loaded = (page) =>
  page.waitForFunction(() => document.querySelector("main h1") && !document.querySelector("[aria-label=Loading]"));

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
