import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { button, launchBrowser, loaded, openApp, visit, watch } from "../support/browser.js";
import { badKey, waitFor as holdUntil, inOrder, toolCall } from "../support/fake-anthropic.js";
import { API_KEY, configure, planOf, startWorld } from "./workspace.js";

let world;
let api;
let browser;
let page;
let create;
let respond;
beforeAll(async () => {
  [world, browser] = await Promise.all([startWorld({ respond: (request) => respond(request) }), launchBrowser()]);
  ({ api } = world);
  create = await configure(world);
  page = await openApp(browser, world.server);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));
afterEach(async () => {
  await page.unrouteAll();
  expect(page.problems.splice(0)).toEqual([]);
});

/** The browser logs every request that fails, which is what these tests bring about. */
function forgiveFailedRequests() {
  page.problems = page.problems.filter((text) => !/^(Failed to load resource|WebSocket connection to)/.test(text));
}

const isDark = (window) => window.evaluate(() => document.documentElement.classList.contains("dark"));
const press = async (...keys) => {
  for (const key of keys) await page.keyboard.press(key);
};

test("the keyboard reaches sections, tabs, tasks and search", async () => {
  const id = await create(
    "Checkout flow",
    planOf(
      { key: "a", name: "Check the PKCE flow of auth" },
      { key: "b", name: "Auth with PKCE" },
      { key: "c", name: "Auth alone" },
    ),
  );
  await page.getByRole("link", { name: "Initiatives 1 active" }).waitFor();
  for (const [key, path] of [
    ["a", "agents"],
    ["n", "inbox"],
    ["s", "settings/projects"],
    ["i", "initiatives"],
  ]) {
    await press("g", key);
    await page.waitForURL(`/${path}`);
  }
  await page.getByRole("main").getByRole("link", { name: "Checkout flow" }).waitFor();
  await press("j", "Enter");
  await page.waitForURL(`/initiatives/${id}/plan`);
  await loaded(page);
  for (const [key, tab] of [
    ["1", "content"],
    ["4", "review"],
    ["2", "plan"],
    ["3", "execution"],
  ]) {
    await press(key);
    await page.waitForURL(`/initiatives/${id}/${tab}`);
  }
  await page.getByText("0/3").waitFor();
  await press("j", "j", "Enter");
  await page.getByRole("dialog", { name: "Auth with PKCE" }).waitFor();
  await press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await press("?");
  await page.getByRole("dialog").getByText("Resolve or reopen a thread").waitFor();
  await press("Escape", "Control+k");

  await page.keyboard.type("auth pkce");
  const options = page.getByRole("dialog").getByRole("option");
  await expect
    .poll(() => options.allTextContents())
    .toEqual([expect.stringMatching(/^Auth with PKCE/), expect.stringMatching(/^Check the PKCE/)]);
  await press("ArrowDown", "Enter");
  await page.getByRole("dialog", { name: "Check the PKCE flow of auth" }).waitFor();
  await page.goBack();
  await press("Control+k");
  await page.getByRole("group", { name: "Recent" }).getByText("Check the PKCE flow of auth").waitFor();
  await page.keyboard.type("%_'");
  await page.getByText(`No results for "%_'"`).waitFor();
  await press("Control+k");
  await page.getByRole("dialog").waitFor({ state: "detached" });
});

test("a menu's dialog keeps what was typed when someone else's change takes its item away", async () => {
  const id = await create("Contested", planOf({ key: "a", name: "Alone" }));
  const [phase] = await api.all("GET /initiatives/{id}/phases", { id });
  await visit(page, `/initiatives/${id}/execution`);
  await page.getByRole("button", { name: `More for ${phase.name}` }).click();
  await page.getByRole("menuitem", { name: "Block" }).click();
  await page.getByLabel("Reason").fill("Mine");
  await api.call("POST /phases/{id}/block", { id: phase.id, body: { reason: "Theirs" } });
  await page.getByText("Theirs").waitFor({ state: "attached" });
  expect(await page.getByLabel("Reason").inputValue()).toBe("Mine");
  await press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
});

test("dropped files become a proposal, and a cycle is refused by name", async () => {
  await visit(page, "/initiatives");
  const plan = JSON.stringify({
    name: "Dropped",
    ...planOf({ key: "one", name: "First" }, { key: "two", name: "Second", dependsOn: ["one"] }),
  });
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "plan.json"));
    return transfer;
  }, plan);
  await page.getByRole("heading", { name: "Initiatives" }).dispatchEvent("drop", { dataTransfer });
  await page.getByText("Found 2 tasks in 1 phase").waitFor();
  await button(page, "Create initiative").click();
  await button(page, "Review proposal").click();
  await button(page, "Accept all").click();

  await page.getByLabel("Description of Work").fill("Both steps.");
  await page.getByText("Saved", { exact: true }).waitFor();
  expect(await api.all("GET /phases")).toContainEqual(expect.objectContaining({ description: "Both steps." }));

  await page.getByRole("link", { name: "First" }).click();
  await button(page, "Edit").click();
  await page.getByLabel("Waits for").fill("second");
  await press("Enter", "Control+Enter");
  await page
    .getByRole("alert")
    .getByText(/Dependency cycle: .*two/)
    .waitFor();
  await button(page, "Cancel").click();
  forgiveFailedRequests();
});

test("a preference shows at once, rolls back if refused, follows to another window, and never flashes", async () => {
  await visit(page, "/settings/preferences");
  const other = await openApp(browser, world.server, "/agents");
  const dark = button(page.getByRole("group", { name: "Colour scheme" }), "Dark");
  const refusal = Promise.withResolvers();
  await page.route("**/api/v1/preferences", (route) => refusal.promise.then(() => route.abort()), { times: 1 });
  await dark.click();
  await expect.poll(() => isDark(page)).toBe(true);
  refusal.resolve();
  await expect.poll(() => isDark(page)).toBe(false);
  forgiveFailedRequests();

  await button(page, "Retry").click();
  await expect.poll(() => isDark(other)).toBe(true);
  await other.route("**/assets/*.js", (route) => route.abort());
  await other.reload();
  expect(await isDark(other)).toBe(true);
  await other.context().close();
  expect(await api.call("GET /preferences")).toEqual({
    theme: "dark",
    diffLayout: "split",
    toasts: "all",
    thinking: "shown",
  });
  await expect(api.call("PATCH /preferences", { body: { theme: "sepia" } })).rejects.toMatchObject({ status: 422 });
});

test("a secret is listed only once the server has it, and a token is shown once and can be revoked", async () => {
  await visit(page, "/settings/projects");
  await button(page, "Secrets").click();
  const answer = Promise.withResolvers();
  await page.route("**/secrets/STRIPE_KEY", (route) => answer.promise.then(() => route.continue()));
  await page.getByLabel("Name", { exact: true }).fill("STRIPE_KEY");
  await page.getByLabel("Value").fill("made-up-secret");
  await Promise.all([page.waitForRequest("**/secrets/STRIPE_KEY"), button(page, "Set secret").click()]);
  expect(await page.getByText("No secrets yet.").isVisible()).toBe(true);
  answer.resolve();
  await button(page, "Remove STRIPE_KEY").waitFor();

  await visit(page, "/settings/tokens");
  await button(page, "New token").click();
  await page.getByLabel("Name", { exact: true }).fill("Dashboard");
  await button(page, "Create token").click();
  const token = await page.getByRole("dialog").locator("code").textContent();
  await button(page, "Done").click();
  const other = await openApp(browser, { url: world.server.url, token });
  await button(page, "Revoke Dashboard").click();
  await button(page, "Revoke").click();
  await other.getByLabel("Sign-in link or token").waitFor();
  await other.context().close();
});

describe("an edit to a page is not lost", () => {
  const text = (window = page) => window.getByRole("textbox", { name: "Page text" });
  const isSave = (route) => route.request().method() === "PATCH";
  const failSaves = (window) =>
    window.route("**/api/v1/pages/*", (route) => (isSave(route) ? route.abort() : route.continue()));
  let initiativeId;

  async function openPage(content) {
    initiativeId ??= await create("Notes");
    const { id } = await api.call("POST /initiatives/{id}/pages", {
      id: initiativeId,
      body: { title: "Notes", content },
    });
    const path = `/initiatives/${initiativeId}/content?page=${id}`;
    await visit(page, path);
    await page.getByText(content.split("\n")[0]).waitFor();
    return { id, path, stored: async () => (await api.call("GET /pages/{id}", { id })).content };
  }

  async function append(window, line, words) {
    await text(window).getByText(line).click();
    await window.keyboard.press("End");
    await window.keyboard.type(words);
  }

  test("to a failed save, or to one whose answer is lost", async () => {
    const { stored } = await openPage("Start");
    await failSaves(page);
    await append(page, "Start", " one");
    await page.getByText("Failed to save").waitFor();
    await page.unrouteAll();
    await page.route("**/api/v1/pages/*", async (route) => {
      if (isSave(route)) await route.fetch();
      await route.abort();
    });
    await expect.poll(stored).toBe("Start one");
    await page.keyboard.type(" two");
    await page.unrouteAll({ behavior: "wait" });
    await page.getByText("Saved at").waitFor();
    expect(await stored()).toBe("Start one two");
    forgiveFailedRequests();
  });

  test("to a closed tab", async () => {
    const { path, stored } = await openPage("Before closing");
    const tab = watch(await page.context().newPage(), world.server.url);
    await failSaves(tab);
    await tab.goto(path);
    await append(tab, "Before closing", " and after");
    await tab.getByText("Failed to save").waitFor();
    await tab.route("**", (route) => route.abort());
    await tab.close();
    await page.goto("/agents");
    await expect.poll(stored).toBe("Before closing and after");
  });

  test("to a colleague's save: other lines merge, and the same line asks", async () => {
    const { path, stored } = await openPage("Alpha\n\nMiddle\n\nOmega");
    const colleague = await openApp(browser, world.server, path);
    async function editBoth(mine, theirs) {
      await failSaves(page);
      await append(page, ...mine);
      await page.getByText("Failed to save").waitFor();
      await append(colleague, ...theirs);
      await expect.poll(stored).toContain(theirs.join(""));
      await page.unrouteAll();
    }
    await editBoth(["Alpha", " mine"], ["Omega", " theirs"]);
    await expect.poll(stored).toBe("Alpha mine\n\nMiddle\n\nOmega theirs");
    await text(colleague).getByText("Alpha mine").waitFor();

    await editBoth(["Middle", " left"], ["Middle", " right"]);
    await button(page, "Keep both").click();
    await expect.poll(stored).toBe("Alpha mine\n\nMiddle right\n\nMiddle left\n\nOmega theirs");
    expect(colleague.problems).toEqual([]);
    await colleague.context().close();
    forgiveFailedRequests();
  });

  test("to the page being deleted", async () => {
    const { id } = await openPage("Doomed");
    await failSaves(page);
    await append(page, "Doomed", " but kept");
    await page.getByText("Failed to save").waitFor();
    await api.call("DELETE /pages/{id}", { id });
    await page.unrouteAll();
    await button(page, "Notes (recovered)").click();
    await text().getByText("Doomed but kept").waitFor();
    forgiveFailedRequests();
  });

  test("to the rich editor, which is not given what it would drop", async () => {
    const content = "Diagram\n\n![flow](flow.png)\n\n<!-- for agents -->\n";
    const { stored } = await openPage(content);
    await text().press("Control+End");
    await page.keyboard.type("More");
    await expect.poll(stored).toBe(`${content}More`);
  });
});

describe("agents", () => {
  const transcript = () => page.getByRole("region", { name: "Transcript" });

  async function startAgent(name, settings = { category: "research" }) {
    const id = await create(name, planOf({ key: "work", name, ...settings }));
    const [task] = await api.all("GET /initiatives/{id}/tasks", { id });
    return api.call("POST /agents", { body: { taskId: task.id } });
  }

  test("a transcript streams, keeps its place across agents and reloads, and takes a message", async () => {
    const [more, end] = [Promise.withResolvers(), Promise.withResolvers()];
    const steps = (from, to) => Array.from({ length: to - from }, (_, index) => `Step ${from + index} of the work.`);
    respond = ({ turn, lastText }) => {
      if (turn > 0) return `Heard: ${lastText.includes("Use tabs")}`;
      return [
        ...steps(0, 80),
        holdUntil(more.promise),
        ...steps(80, 90),
        holdUntil(end.promise),
        toolCall("glob", { pattern: "*" }),
      ];
    };
    const agent = await startAgent("Streaming");
    await visit(page, `/agents/${agent.id}`);
    await transcript().getByText("Step 78 of").waitFor();
    await transcript().hover();
    await page.mouse.wheel(0, -1200);
    await button(page, "Jump to latest").waitFor();
    const topLine = () =>
      transcript().evaluate((view) => {
        const { top } = view.getBoundingClientRect();
        const line = [...view.querySelectorAll("p")].find((other) => other.getBoundingClientRect().top >= top);
        return `${line?.textContent} at ${Math.round(line?.getBoundingClientRect().top - top)}`;
      });
    await loaded(page);
    const place = await topLine();
    expect(place).toMatch(/^Step [1-6]\d/);

    await visit(page, "/agents");
    await page.getByText("Select an agent").waitFor();
    more.resolve();
    await page.getByRole("link", { name: new RegExp(agent.name) }).click();
    await expect.poll(topLine).toBe(place);
    await page.reload();
    await expect.poll(topLine).toBe(place);
    await button(page, "Jump to latest").click();
    await transcript().getByText("Step 88 of").waitFor();
    await transcript().evaluate((view) => view.scrollTo(0, 0));
    await transcript().getByText("Step 0 of").waitFor();
    await transcript().evaluate((view) => view.scrollTo(0, view.scrollHeight));
    await button(page, "Jump to latest").waitFor({ state: "detached" });

    await page.getByLabel(`Message ${agent.name}`).fill("Use tabs");
    await press("Control+Enter");
    await page.getByText(`Sent to ${agent.name}`).waitFor();
    end.resolve();
    await transcript().getByText("Heard: true").waitFor();
    expect(
      await transcript()
        .getByText(/^Step 8\d/)
        .allTextContents(),
    ).toEqual(steps(80, 90));
  });

  test("an agent's text stays text, its edits are diffs, its output has colour, and it stops and resumes", async () => {
    const untrusted =
      "<img src=x onerror=alert(1)> ![chart](http://127.0.0.1:9/chart.png) [run](javascript:alert(1)) **bold**";
    const edit = toolCall("edit", {
      file_path: "src/config.js",
      old_string: "pageSize: 50",
      new_string: "pageSize: 75",
    });
    let isResumed = false;
    respond = ({ turn }) => {
      if (turn === 0) return [untrusted, edit, toolCall("bash", { command: "sh check.sh" })];
      return isResumed ? "Carried on." : ["Still thinking about it.", holdUntil(new Promise(() => {}))];
    };
    const agent = await startAgent("Untrusted", { approval: true });
    await visit(page, `/agents/${agent.id}`);
    await transcript().getByText("<img src=x onerror=alert(1)>").waitFor();
    expect(await transcript().locator("img, a").count()).toBe(0);
    expect(await transcript().locator("strong").textContent()).toBe("bold");
    expect(await transcript().locator(".bg-added-word").textContent()).toBe("75");
    await transcript().getByRole("button", { name: /^bash/ }).click();
    await transcript().getByText("All checks passed").waitFor();
    const policy = (await fetch(`${world.server.url}/agents`)).headers.get("content-security-policy");
    expect(policy).toContain("default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';");

    await button(page, "Stop").click();
    await button(page, "Resume").waitFor();
    isResumed = true;
    await button(page, "Resume").click();
    await transcript().getByText("Carried on.").waitFor();
    expect(await transcript().locator(".ansi-green").first().textContent()).toBe("✔");
  });

  test("an account switch and a crash raise toasts, and the account's health shows", async () => {
    await visit(page, "/settings/accounts");
    await api.call("POST /accounts", { body: { name: "Spare", apiKey: API_KEY, baseUrl: world.model.url } });
    // The shell's parent is this run's own tool host. The agent is then resumed, and waits.
    respond = inOrder(badKey(), toolCall("bash", { command: "kill -9 $PPID" }), holdUntil(new Promise(() => {})));
    const agent = await startAgent("Unlucky");
    await page.getByText("Account Team key is unavailable, switched to Spare").waitFor();
    await page.getByText("The key was refused").waitFor();
    await button(page.getByRole("listitem").filter({ hasText: `${agent.name} crashed` }), "View").click();
    await page.waitForURL(`/agents/${agent.id}`);
    await api.call("POST /initiatives/{id}/archive", { id: agent.initiativeId });
  });
});

test("after the server restarts, the page catches up on what it missed", async () => {
  const other = await openApp(browser, world.server, "/initiatives?q=Missed");
  await other.getByText("No initiatives match").waitFor();
  await world.server.kill("SIGTERM");
  await other.getByRole("status", { name: /Reconnecting|Disconnected/ }).waitFor();
  await other.context().setOffline(true);
  await world.server.restart();
  await create("Missed while away");
  expect(await other.getByText("Missed while away").count()).toBe(0);
  await other.context().setOffline(false);
  await other.getByRole("main").getByText("Missed while away").waitFor();
  await other.getByRole("status", { name: "Connected", exact: true }).waitFor();
  await page.getByRole("status", { name: "Connected", exact: true }).waitFor();
  forgiveFailedRequests();
});

test("someone who can only read gets nothing to press or type in that would be refused", async () => {
  const id = await create("Look only", planOf({ key: "a", name: "A task", command: "true" }));
  await api.call("POST /initiatives/{id}/pages", { id, body: { title: "Brief", content: "Hands off." } });
  const { token } = await api.call("POST /tokens", { body: { name: "Reader", scopes: ["read"] } });
  const reader = await openApp(browser, { url: world.server.url, token }, `/initiatives/${id}/plan`);
  await visit(page, `/initiatives/${id}/plan`);
  for (const [window, count] of [
    [page, 1],
    [reader, 0],
  ]) {
    await window.getByRole("link", { name: "A task" }).waitFor();
    for (const name of ["Start", "New task", "More for this initiative"])
      expect(await button(window, name).count(), name).toBe(count);
  }
  await reader.keyboard.press("1");
  await reader.getByText("Hands off.").waitFor();
  expect(await reader.getByLabel("Page text").getAttribute("contenteditable")).toBe("false");
  expect(reader.problems).toEqual([]);
  await reader.context().close();
});
