// Measures the web app against its targets, and fails if it misses one. Usage: npm run build && node bench/web.js
import { gzipSync } from "node:zlib";
import { button, launchBrowser, loaded, openApp, visit } from "../test/support/browser.js";
import { configure, startWorld } from "../test/web/workspace.js";
import * as data from "./web-data.js";

const MAX_FIRST_LOAD_KB = 200;
const MAX_TASK_MS = 200;
const MAX_HEAP_MB = 300;

function report(name, value, limit, unit, remark = "") {
  const missed = !(value <= limit);
  if (missed) process.exitCode = 1;
  const figure = `${value.toFixed(0)} ${unit}`.padStart(7);
  console.log(`${missed ? "MISSED" : "ok    "} ${name.padEnd(44)} ${figure}  (at most ${limit})  ${remark}`.trimEnd());
}

/** Every script that the browser fetches to show the start page. */
async function measureFirstLoad(browser, server, name) {
  const page = await openApp(browser, server);
  await loaded(page);
  const urls = await page.evaluate(() => performance.getEntriesByType("resource").map((entry) => entry.name));
  const scripts = await Promise.all(
    urls.filter((url) => url.endsWith(".js")).map(async (url) => (await fetch(url)).bytes()),
  );
  const bytes = scripts.reduce((sum, script) => sum + gzipSync(script).length, 0);
  report(`First-load JavaScript, ${name}`, bytes / 1000, MAX_FIRST_LOAD_KB, "KB", `gzipped, ${scripts.length} files`);
  await page.context().close();
}

/** The main thread's longest task during `work`: by the clock, and in processor time, which a busy machine spares. */
async function longestTask(browser, page, work) {
  await browser.startTracing(page, { categories: ["disabled-by-default-devtools.timeline", "__metadata"] });
  await work();
  const { traceEvents } = JSON.parse(await browser.stopTracing());
  const threads = new Set(traceEvents.filter(({ args }) => args?.name === "CrRendererMain").map(({ tid }) => tid));
  const tasks = traceEvents.filter(({ name, tid }) => name === "RunTask" && threads.has(tid));
  if (tasks.length === 0) throw new Error("The trace holds no task of the main thread.");
  const longest = (field) => tasks.reduce((most, task) => Math.max(most, task[field] ?? 0), 0) / 1000;
  return { ms: longest("dur"), cpuMs: longest("tdur") };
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
  const startedAt = performance.now();
  await visit(page, path);
  await settle();
  const openSeconds = (performance.now() - startedAt) / 1000;
  const { ms, cpuMs } = await longestTask(browser, page, () => use(page, settle));
  report(
    `${name}: longest task`,
    ms,
    MAX_TASK_MS,
    "ms",
    `processor time ${cpuMs.toFixed(0)} ms; opened in ${openSeconds.toFixed(1)} s`,
  );
  report(`${name}: heap`, heapBytes / 1e6, MAX_HEAP_MB, "MB");
  if (page.problems.length > 0) throw new Error(page.problems.join("\n"));
  await page.context().close();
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

const [world, browser] = await Promise.all([startWorld(data), launchBrowser()]);
try {
  const { server, api } = world;
  await measureFirstLoad(browser, server, "first run");
  const { planId, diffId, agentId } = await data.makeLargeThings(api, await configure(world));
  const lines = await data.countTranscriptLines(api, agentId);
  if (lines < data.TRANSCRIPT_LINES) throw new Error(`The transcript has only ${lines} lines.`);
  await measureFirstLoad(browser, server, "with initiatives");
  await measureView(
    browser,
    server,
    `${data.TASKS}-task plan`,
    `/initiatives/${planId}/execution`,
    usePlan(api, planId),
  );
  await measureView(browser, server, `${lines}-line transcript`, `/agents/${agentId}`, useTranscript);
  await measureView(browser, server, `${data.DIFF_FILES}-file diff`, `/initiatives/${diffId}/review`, useDiff);
} finally {
  await Promise.all([browser.close(), world.stop()]);
}
