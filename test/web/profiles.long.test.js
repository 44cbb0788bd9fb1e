import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { checkBothThemes } from "./accessibility.js";
import { configure, planOf, startWorld } from "./workspace.js";

const SECRET = "made-up-agent-key";

let browser;
let world;
beforeAll(async () => {
  [browser, world] = await Promise.all([launchBrowser(), startWorld({ slots: 0 })]);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));

test("a profile is added, edited without losing its secrets, made the default, and shown beside a task", async () => {
  const { api, server } = world;
  const page = await openApp(browser, server, "/settings/profiles");
  const dialog = page.getByRole("dialog");
  const fill = (label, text, within = dialog) => within.getByLabel(label, { exact: true }).fill(text);
  async function submit(name) {
    await dialog.getByRole("button", { name, exact: true }).click();
    await dialog.waitFor({ state: "detached" });
  }
  async function choose(item) {
    await page.getByRole("button", { name: "More for Codex" }).click();
    await page.getByRole("menuitem", { name: item }).click();
  }

  await page.getByRole("button", { name: "Add profile" }).click();
  await fill("Name", "Codex");
  await dialog.getByLabel("Harness").selectOption("acp");
  await fill("Program", "codex-acp");
  await fill("Secret variables", `OPENAI_API_KEY=${SECRET}`);
  await dialog.getByText("its key is in the sandbox").waitFor();
  await fill("Writable paths", "src\n test/**/*.js \n");
  await dialog.getByLabel("Allow every tool").uncheck();
  await dialog.getByLabel("bash").uncheck();
  await dialog.getByRole("button", { name: "Add server" }).click();
  const mcp = dialog.getByRole("group", { name: "MCP server" });
  await fill("Server name", "docs", mcp);
  await mcp.getByLabel("Reached as").selectOption("http");
  await fill("URL", "http://127.0.0.1:1/mcp", mcp);
  await fill("Secret headers", `Authorization=Bearer ${SECRET}`, mcp);
  await checkBothThemes(page);
  await submit("Add profile");
  await page.getByText("Not metered", { exact: true }).waitFor();

  await choose("Edit");
  await dialog.getByLabel("Permission mode").selectOption("acceptEdits");
  await submit("Save");
  expect(await api.all("GET /profiles")).toMatchObject([
    {
      permissionMode: "acceptEdits",
      acp: { command: "codex-acp", metered: false, secretNames: ["OPENAI_API_KEY"] },
      mcpServers: [{ type: "http", name: "docs", secretNames: ["Authorization"] }],
      allowedTools: ["read", "write", "edit", "glob", "grep"],
      writablePaths: ["src", "test/**/*.js"],
    },
  ]);
  await choose("Make the default");
  await page.getByText("Default", { exact: true }).waitFor();

  const id = await (await configure(world))("Cart", planOf({ key: "total", name: "Total" }));
  const [task] = await api.all("GET /initiatives/{id}/tasks", { id });
  await page.goto(`/initiatives/${id}/execution?task=${task.id}`);
  await dialog.getByText("Codex, as for the workspace").waitFor();
  expect(page.problems).toEqual([]);
});
