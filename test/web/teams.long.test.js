import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { DESKTOP, launchBrowser, loaded, watch } from "../support/browser.js";
import { startFakeGithubOauth } from "../support/fake-github-oauth-server.js";
import { cw, spawnCw, startServer, waitFor } from "../support/server.js";
import { checkBothThemes } from "./accessibility.js";

let github;
let server;
let browser;
let chat;
let chatUrl;

beforeAll(async () => {
  github = await startFakeGithubOauth();
  for (const login of ["first-owner", "guest", "stranger"]) github.addAccount(login);
  chat = createServer((_, response) => response.end("ok"));
  await once(chat.listen(0, "127.0.0.1"), "listening");
  chatUrl = `http://127.0.0.1:${chat.address().port}/hook`;
  const env = { ...github.settings, CW_ALLOWED_USERS: "first-owner,+invited" };
  [server, browser] = await Promise.all([startServer({ slots: 0, env }), launchBrowser()]);
  github.callbackOrigin = server.url;
});

afterAll(async () => {
  await Promise.all([browser?.close(), server?.stop()]);
  github.stop();
  chat.close();
});

async function newWindow(colorScheme) {
  const context = await browser.newContext({
    baseURL: server.url,
    viewport: DESKTOP,
    reducedMotion: "reduce",
    colorScheme,
  });
  context.setDefaultTimeout(60_000);
  return watch(await context.newPage(), "http://127.0.0.1:");
}

const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

async function signIn(page, login) {
  github.browserUser = login;
  await page.getByRole("link", { name: "Continue with GitHub" }).click();
}

/** Waits for the text, and then has axe look at the page. */
async function shows(page, text) {
  await page.getByText(text).first().waitFor();
  await checkBothThemes(page);
}

async function openSettings(page, name) {
  await page.getByRole("navigation", { name: "Settings" }).getByRole("link", { name }).click();
  await loaded(page);
}

test("a team signs in, invites, connects a terminal and a webhook, exports and deletes its workspace", {
  timeout: 400_000,
}, async () => {
  const [owner, guest] = [await newWindow("light"), await newWindow("dark")];
  await guest.goto("/");
  await signIn(guest, "stranger");
  await shows(guest, "Sign-up on this server is closed");

  await owner.goto("/settings/members");
  await signIn(owner, "first-owner");
  await shows(owner, "You are in no workspace");
  await owner.getByLabel("New workspace").fill("Platform");
  await press(owner, "Create workspace");
  await press(owner, "Invite");
  await owner.getByLabel("GitHub user name").fill("guest");
  await owner.getByLabel("Role", { exact: true }).selectOption("viewer");
  await press(owner, "Send invitation");
  await shows(owner, "Viewer · Expires");

  await signIn(guest, "guest");
  await press(guest, "Join Platform");
  await guest.getByRole("status", { name: "Connected" }).first().waitFor();
  await owner.getByLabel("Role of guest").waitFor();

  await openSettings(owner, "Webhooks");
  await press(owner, "New webhook");
  await owner.getByLabel("Name", { exact: true }).fill("Chat");
  await owner.getByLabel("Address").fill(chatUrl);
  await shows(owner, "Send when");
  await press(owner, "Add webhook");
  await press(owner, "Done");
  await press(owner, "Deliveries of Chat");
  await press(owner, "Send a test");
  await shows(owner, "delivered");

  const login = spawnCw(["login", "--url", server.url], { home: server.home });
  onTestFinished(() => login.child.kill());
  const [, code, link] = await waitFor(() => /code (\S+):\s+(http\S+)\n/.exec(login.stderr));
  await owner.goto(link);
  await owner.getByLabel("Code in your terminal").fill("0000-000G");
  await press(owner, "Approve");
  await shows(owner, "That is not the code");
  await owner.getByLabel("Code in your terminal").fill(code.toLowerCase());
  await press(owner, "Approve");
  expect((await login.exited).stdout).toContain("Signed in to Platform");

  const removed = await cw(["member", "remove", "guest", "--yes"], { home: server.home });
  expect(removed.stdout).toBe("Removed guest.\n");
  await guest.getByText("You are in no workspace").waitFor();
  await press(guest, "Sign out");
  await guest.getByText("Continue with GitHub").waitFor();

  await owner.goto("/settings/audit-log");
  await shows(owner, "first-owner, with the token cw login on");
  await openSettings(owner, "Workspace");
  await shows(owner, "Delete the workspace");
  const [download] = await Promise.all([
    owner.waitForEvent("download"),
    owner.getByRole("link", { name: "Export" }).click(),
  ]);
  expect(execFileSync("tar", ["-tzf", await download.path()], { encoding: "utf8" })).toContain(
    "database/member.0001.jsonl",
  );

  await press(owner, "Switch workspace: Platform");
  await shows(owner, "Current");
  await owner.getByLabel("New workspace").fill("Scratch");
  await press(owner, "Create workspace");
  await owner.getByText("Leave Scratch").waitFor();
  await press(owner, "Delete");
  await owner.getByLabel("Type its name to confirm").fill("Scratch");
  await press(owner, "Delete for good");
  await owner.getByRole("button", { name: "Switch workspace: Platform" }).waitFor();

  // A browser logs each refusal by which a page learns that it is signed out, or in no workspace.
  const refusal = /status of 40[13]|WebSocket connection .* failed/;
  expect([...owner.problems, ...guest.problems].filter((problem) => !refusal.test(problem))).toEqual([]);
});

test("the API reference needs no sign-in and no other host, and sends real requests", async () => {
  const page = await newWindow("dark");
  await page.goto("/api/v1/docs");
  await page.getByLabel("Find a route").fill("post /tokens");
  await page.getByLabel("Token", { exact: true }).fill(server.token);
  await page.getByText("Create a token").click();
  await page.getByRole("textbox", { name: "Body" }).fill('{"name":"From the reference"}');
  await press(page, "Send POST");
  await shows(page, '"name": "From the reference"');
  expect(page.problems).toEqual([]);
});

test("cw makes a runner's token, tests a webhook, reads the audit log and exports", async () => {
  const ok = async (...args) => {
    const { code, stdout, stderr } = await server.cw(args);
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const token = (await ok("token", "create", "Builder", "--scope", "runner")).trim();
  const runner = server.spawnCw(["runner", "--slots", "1"], { env: { CW_TOKEN: token } });
  onTestFinished(() => runner.child.kill());
  await waitFor(() => runner.stdout.includes("Working for"));
  await ok("token", "revoke", "Builder", "--yes");
  expect((await runner.exited).stderr).toContain("revoked");

  await ok("webhook", "add", "Chat", "--url", chatUrl);
  expect(await ok("webhook", "test", "Chat")).toBe("Delivered; it answered 200.\n");
  expect(await ok("audit")).toMatch(/Revoke a token.* Builder/);
  const file = join(server.home, "all.tar.gz");
  expect(JSON.parse(await ok("workspace", "export", file, "--json"))).toEqual({ file });
  expect(execFileSync("tar", ["-xzOf", file, "manifest.json"], { encoding: "utf8" })).toContain('"format":1');
  await ok("workspace", "delete", "--confirm", "Local");
  expect(await ok("webhook", "list")).toContain("No webhooks");
});
