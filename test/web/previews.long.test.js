import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer } from "../support/server.js";
import { checkBothThemes } from "./accessibility.js";

const vite = fileURLToPath(new URL("../../node_modules/vite", import.meta.url));
// Vite ignores PORT, so on Linux this also shows that its own port is found.
const command = `'${process.execPath}' '${vite}/bin/vite.js'${process.platform === "linux" ? "" : " --port $PORT"}`;

const files = {
  "index.html": '<!doctype html><title>Shop</title><h1></h1><script type="module" src="/main.js"></script>',
  "title.js": 'export default "On main";',
  "main.js": `import title from "./title.js";
    const show = (text) => { document.querySelector("h1").textContent = text; };
    show(title);
    import.meta.hot.accept("./title.js", (next) => show(next.default));
    window.hot = import.meta.hot;`,
  "vite.config.mjs": `import { writeFileSync } from "node:fs";
    import { buffer } from "node:stream/consumers";
    const configureServer = ({ middlewares, ws }) => {
      ws.on("ask", (data, client) => client.send("answer", data));
      middlewares.use("/edit", async (request, response) => response.end(writeFileSync("title.js", await buffer(request))));
      middlewares.use("/echo", async (request, response) => response.end(await buffer(request)));
      middlewares.use("/seen", (request, response) => response.end(JSON.stringify([request.headers, process.env])));
      middlewares.use("/away", ({ headers }, response) => response.writeHead(302, { location: "http://" + headers.host + "/seen" }).end());
    };
    export default { plugins: [{ name: "test", configureServer }] };`,
};

let server;
let browser;

beforeAll(async () => {
  // A folder on PATH inside node_modules makes all of node_modules visible in the sandbox.
  const env = { PATH: process.env.PATH + delimiter + vite };
  [server, browser] = await Promise.all([startServer({ env }), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), server?.stop()]));

/** Runs in the preview's page. */
async function callApi(serverUrl) {
  const credentials = "include";
  const own = await fetch("/api/v1/me").then((response) => response.text());
  const read = await fetch(`${serverUrl}/api/v1/me`, { credentials }).then(({ status }) => status, String);
  const body = JSON.stringify({ name: "Planted" });
  await fetch(`${serverUrl}/api/v1/tokens`, { method: "POST", mode: "no-cors", credentials, body }).catch(() => {});
  const socket = new WebSocket(`${serverUrl.replace("http", "ws")}/api/v1/events`);
  const stream = await new Promise((settle) => Object.assign(socket, { onopen: settle, onerror: settle }));
  return { own, read, stream: stream.type, stored: [document.cookie, localStorage.length], opener: window.opener };
}

test("the Review tab opens a task's result on a real Vite dev server, whose page cannot call the API", async () => {
  const { api } = server;
  const project = await api.call("POST /projects", { body: { name: "Shop", path: createRepository({ files }).path } });
  const retitle = commandTask("retitle", {
    command: `echo 'export default "From the task";' > title.js`,
    approval: true,
  });
  const initiative = await createInitiative(api, project.id, { tasks: [retitle] });
  const task = await initiative.reaches("retitle", "pending_approval");

  const app = await openApp(browser, server, `/initiatives/${initiative.id}/review?of=${task.id}`);
  const button = (name) => app.getByRole("button", { name, exact: true });
  await button("Preview").click();
  await app.getByLabel("Preview command").fill(command);
  await button("Start preview").click();
  await app.getByText(/Listening on port/).waitFor();
  await app
    .getByRole("dialog")
    .getByText(/ready in/)
    .waitFor();
  await checkBothThemes(app);
  const [page] = await Promise.all([app.context().waitForEvent("page"), button("Open preview").click()]);
  await page.getByRole("heading", { name: "From the task" }).waitFor();
  const [{ id }] = await api.all("GET /previews");
  expect(page.url()).toBe(`http://${id}.localhost:${new URL(server.url).port}/`);

  // Vite would fall back to a socket straight to its own port, so this shows that it had no need to.
  const sockets = [];
  page.on("websocket", (socket) => sockets.push(new URL(socket.url()).host));
  await page.reload();
  const answer = await page.evaluate(
    () =>
      new Promise((resolve) => {
        window.hot.on("answer", resolve);
        window.hot.send("ask", "both ways ✓");
      }),
  );
  expect([answer, sockets]).toEqual(["both ways ✓", [new URL(page.url()).host]]);
  await page.evaluate(() => {
    window.isSamePage = true;
    return fetch("/edit", { method: "POST", body: 'export default "Hot";' }).then(({ ok }) => ok);
  });
  await page.getByRole("heading", { name: "Hot" }).waitFor();
  expect(await page.evaluate(() => window.isSamePage)).toBe(true);
  const echoed = await page.evaluate(async () => {
    const bodies = ["0123456".repeat(500_000), ...Array.from({ length: 20 }, (_, index) => `body ${index}`)];
    const echo = async (body) => (await (await fetch("/echo", { method: "POST", body })).text()) === body;
    return new Set(await Promise.all(bodies.map(echo))).values().toArray();
  });
  expect(echoed).toEqual([true]);

  const seen = await page.evaluate(() => fetch("/away").then((response) => response.text()));
  expect(seen).toMatch(/"PORT":"\d+"/);
  for (const secret of [server.token, "cwr.", "cw_preview"]) expect(seen).not.toContain(secret);
  expect(await page.evaluate(callApi, server.url)).toEqual({
    own: expect.stringContaining("<title>Shop</title>"),
    read: "TypeError: Failed to fetch",
    stream: "error",
    stored: ["", 0],
    opener: null,
  });
  expect((await api.all("GET /tokens")).map(({ name }) => name)).toEqual(["Owner"]);

  await button("Stop").click();
  await button("Start again").waitFor();
  await page.reload();
  await page.getByText("This preview has stopped.").waitFor();
  expect(app.problems).toEqual([]);
  expect((await fetch(server.url)).headers.get("content-security-policy")).toContain("default-src 'none'");

  await initiative.onTask("retitle", "approve");
  await initiative.reaches("retitle", "completed");
  await server.cw(["project", "update", "Shop", "--preview", "cat title.js; exit 3"]);
  const failed = await server.cw(["preview", "start"]);
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringMatching(/exit code 3[\s\S]*From the task/) });
  expect((await server.cw(["preview", "logs"])).stdout).toContain("From the task");
}, 240_000);
