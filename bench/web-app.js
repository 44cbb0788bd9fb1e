import { gzipSync } from "node:zlib";
import { button, launchBrowser, loaded, openApp, visit } from "../test/support/browser.js";
import { configure, startWorld } from "../test/web/workspace.js";
import * as data from "./support/web-data.js";

const MAX_FIRST_LOAD_KB = 200;
const MAX_TASK_MS = 200;
const MAX_HEAP_MB = 300;

const row = (work, value, limit, unit) => ({
  work,
  product: `${value.toFixed(0)} ${unit}`,
  target: `at most ${limit} ${unit}`,
  met: value <= limit,
});

/** Every script that the browser fetches to show the start page. */
async function measureFirstLoad(browser, server, name) {
  const page = await openApp(browser, server);
  await loaded(page);
  const urls = await page.evaluate(() => performance.getEntriesByType("resource").map((entry) => entry.name));
  const scripts = await Promise.all(
    urls.filter((url) => url.endsWith(".js")).map(async (url) => (await fetch(url)).bytes()),
  );
  const bytes = scripts.reduce((sum, script) => sum + gzipSync(script).length, 0);
  await page.context().close();
  return row(`First-load JavaScript, gzipped, ${name}`, bytes / 1000, MAX_FIRST_LOAD_KB, "KB");
}

/** The main thread's longest task during `work`, by the clock. */
async function longestTaskMs(browser, page, work) {
  await browser.startTracing(page, { categories: ["disabled-by-default-devtools.timeline", "__metadata"] });
  await work();
  const { traceEvents } = JSON.parse(await browser.stopTracing());
  const threads = new Set(traceEvents.filter(({ args }) => args?.name === "CrRendererMain").map(({ tid }) => tid));
  const tasks = traceEvents.filter(({ name, tid }) => name === "RunTask" && threads.has(tid));
  if (tasks.length === 0) throw new Error("The trace holds no task of the main thread.");
  return tasks.reduce((most, task) => Math.max(most, task.dur ?? 0), 0) / 1000;
}

async function measureView(browser, server, name, path, use) {
  const page = await openApp(browser, server);
  page.setDefaultTimeout(120_000);
  const devtools = await page.context().newCDPSession(page);
  let heapBytes = 0;
  async function settle() {
    await loaded(page);
    heapBytes = Math.max(heapBytes, (await devtools.send("Runtime.getHeapUsage")).usedSize);
  }
  await visit(page, path);
  await settle();
  const taskMs = await longestTaskMs(browser, page, () => use(page, settle));
  if (page.problems.length > 0) throw new Error(page.problems.join("\n"));
  await page.context().close();
  return [
    row(`${name}: longest task`, taskMs, MAX_TASK_MS, "ms"),
    row(`${name}: heap`, heapBytes / 1e6, MAX_HEAP_MB, "MB"),
  ];
}

async function scrollThrough(page, region, settle) {
  for (const share of [0.5, 0.501, 0.502, 0.1, 1, 0.75, 0.002, 0]) {
    await page
      .locator(`section[aria-label="${region}"]`)
      .evaluate((view, to) => view.scrollTo(view.scrollWidth * to, view.scrollHeight * to), share);
    await settle();
  }
}

const usePlan = (api, id) => async (page, settle) => {
  await scrollThrough(page, "Phases and tasks", settle);
  await page.locator("input[type=search]").pressSequentially("module 7");
  await settle();
  await page.locator("input[type=search]").fill("");
  for (const task of (await api.call("GET /initiatives/{id}/tasks", { id, query: { limit: 3 } })).items) {
    await api.call("POST /tasks/{id}/block", { id: task.id, body: { reason: "On hold" } });
    await settle();
  }
  await page.locator("a[href*='task=']").first().click();
  await settle();
  await page.keyboard.press("Escape");
  await page.keyboard.press("2");
  await settle();
  await button(page, "Graph").click();
  await settle();
  await scrollThrough(page, "Dependency graph", settle);
};

async function useTranscript(page, settle) {
  await page.getByText(`case ${data.TRANSCRIPT_LINES} passes`).waitFor();
  await scrollThrough(page, "Transcript", settle);
  for (const index of [1, 0]) {
    await page.locator("[aria-label=Transcript] [aria-expanded]").nth(index).click();
    await settle();
  }
  await button(page, "Jump to latest").click();
  await settle();
}

async function useDiff(page, settle) {
  await page.getByText(`${data.DIFF_FILES} files`).waitFor();
  for (let step = 0; step < 10; step++) {
    await page.keyboard.press("j");
    await settle();
  }
  await scrollThrough(page, "Changed files", settle);
  await page.getByTitle("src/part-0/file-25.js").click();
  await settle();
  await scrollThrough(page, "Diff", settle);
  await button(page, "Unified").click();
  await settle();
}

/** Has targets in place of baselines. */
export default async function webApp(rig) {
  const [world, browser] = await Promise.all([startWorld(data), launchBrowser()]);
  rig.atEnd(() => Promise.all([browser.close(), world.stop()]));
  const { server, api } = world;
  const rows = [await measureFirstLoad(browser, server, "first run")];
  const { planId, diffId, agentId } = await data.makeLargeThings(api, await configure(world));
  const lines = await data.countTranscriptLines(api, agentId);
  if (lines < data.TRANSCRIPT_LINES) throw new Error(`The transcript has only ${lines} lines.`);
  rows.push(await measureFirstLoad(browser, server, "with initiatives"));
  const views = [
    [`${data.TASKS.toLocaleString("en")}-task plan`, `/initiatives/${planId}/execution`, usePlan(api, planId)],
    [`${lines.toLocaleString("en")}-line transcript`, `/agents/${agentId}`, useTranscript],
    [`${data.DIFF_FILES}-file diff`, `/initiatives/${diffId}/review`, useDiff],
  ];
  for (const view of views) rows.push(...(await measureView(browser, server, ...view)));
  return rows;
}
