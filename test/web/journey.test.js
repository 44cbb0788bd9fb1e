import { afterAll, beforeAll, expect, test } from "vitest";
import { button, launchBrowser, openApp, PHONE } from "../support/browser.js";
import { toolCall } from "../support/fake-anthropic.js";
import { API_KEY, startWorld } from "./workspace.js";

const write = (file_path, content) => toolCall("write", { file_path, content });
const proposed = (key, name, more) => ({
  key,
  name,
  description: `${name}.`,
  check: "npm test",
  dependsOn: [],
  files: [],
  ...more,
});

const proposal = {
  summary: "Two small modules.",
  phases: [
    {
      key: "cards",
      name: "Cards",
      dependsOn: [],
      tasks: [
        proposed("code", "Generate codes"),
        proposed("redeem", "Redeem a card", { dependsOn: ["code"], approval: true }),
        proposed("extra", "Sell cards in shops"),
      ],
    },
  ],
};

function respond({ prompt, turn, lastText, toolResults }) {
  const key = /# Your task: .* \((.*)\)/.exec(prompt)?.[1];
  if (!key) return turn === 0 ? toolCall("submit_proposal", proposal) : "Proposed.";
  if (key === "code") {
    if (turn === 0) return toolCall("ask_user", { question: "How long is a code?", options: ["8", "12"] });
    return turn === 1 ? write("src/code.js", `// ${toolResults[0].text.match(/\d+ characters/)}\n`) : "Added codes.";
  }
  if (lastText.includes("Refuse a negative amount"))
    return write("src/redeem.js", "export const redeem = (amount) => Math.max(0, amount);\n");
  return turn === 0 ? write("src/redeem.js", "export const redeem = (amount) => amount;\n") : "Cards can be redeemed.";
}

let world;
let browser;
beforeAll(async () => {
  [world, browser] = await Promise.all([startWorld({ respond }), launchBrowser()]);
});
afterAll(() => Promise.all([browser?.close(), world?.stop()]));

async function setUp(page) {
  await button(page, "Add project").click();
  await page.getByLabel("Repository").fill("/no/such/folder");
  await button(page, "Continue").click();
  await page.getByText("There is no folder /no/such/folder.").waitFor();
  expect(page.problems.splice(0)).toEqual([expect.stringContaining("400")]);
  await page.getByLabel("Repository").fill(world.repository.path);
  await button(page, "Continue").click();
  expect(await page.getByLabel("Verify command").inputValue()).toBe("npm run test");
  await page.getByLabel("Verify command").fill("sh check.sh");
  await button(page.getByRole("dialog"), "Add project").click();

  await button(page, "Add key").click();
  await page.getByLabel("API key", { exact: true }).fill(API_KEY);
  await page.getByLabel("Base URL").fill(world.model.url);
  await button(page.getByRole("dialog"), "Add key").click();

  await button(page, "Create").click();
  await page.getByLabel("Name", { exact: true }).fill("Gift cards");
  await button(page, "Create initiative").click();
  await page.getByText("No plan yet").waitFor();
}

async function plan(page) {
  await page.keyboard.press("1");
  await button(page, "Write the brief").click();
  await page.getByRole("textbox", { name: "Page text" }).pressSequentially("## Cards never expire");
  await page.getByText("Saved at").waitFor();
  await page.getByRole("heading", { name: "Cards never expire" }).waitFor();

  await page.getByRole("link", { name: "Plan", exact: true }).click();
  await button(page, "Draft a plan").click();
  await button(page, "Start planner").click();
  await button(page, "Review proposal").click();
  await page.getByLabel("Include Sell cards in shops").uncheck();
  await button(page, "Accept 3").click();

  await page.getByRole("link", { name: "Redeem a card" }).waitFor();
  await page.keyboard.press("n");
  await page.getByLabel("Name", { exact: true }).fill("Note the release");
  await page.getByLabel("Command").fill("echo 'Gift cards' > CHANGELOG.md");
  await page.getByLabel("Waits for").fill("redeem");
  await page.keyboard.press("Enter");
  await button(page, "Add task").click();
  await button(page, "Graph").click();
  await page.getByText("Critical path: 3 tasks").waitFor();
}

async function answerOnPhone() {
  const phone = await openApp(browser, world.server, "/inbox", { viewport: PHONE });
  await phone.getByRole("link", { name: /How long is a code/ }).click();
  await phone.getByRole("region", { name: "Transcript" }).getByText("ask_user").waitFor();
  await phone.getByLabel("Your response").fill("16 characters");
  await phone.keyboard.press("Control+Enter");
  await phone.getByRole("heading", { name: "Inbox" }).waitFor();
  expect(phone.problems).toEqual([]);
  await phone.context().close();
}

async function reviewTask(page) {
  await button(page.getByRole("listitem").filter({ hasText: "Task ready for approval" }), "Review").click();
  await page.getByRole("link", { name: "Review the diff" }).click();
  await button(page, "Comment on line 1").click();
  await page.getByLabel("Leave a comment").fill("Refuse a negative amount");
  await page.keyboard.press("Control+Enter");
  await button(page, "Request changes (1)").click();
  await button(page, "Send").click();

  const diff = page.getByRole("region", { name: "Diff" });
  await diff.getByText("Outdated").waitFor();
  await diff.locator(".hljs-keyword", { hasText: "export" }).waitFor();
  await page.keyboard.press("r");
  await diff.getByText("Resolved").waitFor();
  await button(page, "Verify passed").click();
  await page.getByRole("region", { name: "Verify log" }).getByText("All checks passed").waitFor();
  await page.keyboard.press("Escape");
  await button(page, "Approve").click();
}

async function land(page) {
  await button(page.getByRole("listitem").filter({ hasText: "Gift cards is ready for review" }), "Review").click();
  await page.getByRole("heading", { name: "src/code.js" }).waitFor();
  await page.keyboard.press("j");
  await page.getByRole("heading", { name: "src/redeem.js" }).waitFor();
  await page.keyboard.press("k");
  await page.getByRole("heading", { name: "src/code.js" }).waitFor();
  await button(page, "Approve").click();
  await button(page, "Approve and land").click();
  await page.getByText("Gift cards has landed").waitFor();
  await page.getByText("Landed", { exact: true }).waitFor();
}

test("from the sign-in link to a landed initiative", { timeout: 400_000 }, async () => {
  const page = await openApp(browser, world.server);
  expect(page.url()).toBe(`${world.server.url}/initiatives`);
  await setUp(page);
  await plan(page);

  await button(page, "Start").click();
  await page.getByText("An agent has a question").waitFor();
  await page.getByText("blocked by code").waitFor();
  await page.getByRole("link", { name: "Inbox 1 open" }).waitFor();
  await answerOnPhone();
  await page.getByText("1/3", { exact: true }).waitFor();

  await reviewTask(page);
  await land(page);
  const { repository } = world;
  expect(repository.read("main", "src/code.js")).toBe("// 16 characters\n");
  expect(repository.read("main", "src/redeem.js")).toContain("Math.max(0, amount)");
  expect(repository.read("main", "CHANGELOG.md")).toBe("Gift cards\n");
  expect(page.problems).toEqual([]);
});
