import { expect, onTestFinished, test } from "vitest";
import { launchBrowser, openApp } from "../support/browser.js";
import { startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { agentTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer } from "../support/server.js";
import { checkBothThemes } from "./accessibility.js";

const KEY = "made-up-model-key";

function respond({ turn, lastText, toolResults, body }) {
  const append = (word) => toolCall("bash", { command: `echo ${word} >> pets.txt` });
  if (lastText.includes("Prefer birds.")) return append("finch");
  if (turn === 0) return append(body.model.includes("haiku") ? "newt" : "cat");
  return turn === 1 && toolResults.length > 0 && !body.model.includes("haiku") ? append("dog") : "Listed the pets.";
}

test("an agent is forked from an early turn and raced by another profile, and the one entry chosen merges", async () => {
  const [browser, server, model] = await Promise.all([
    launchBrowser(),
    startServer(),
    startFakeAnthropic({ keys: [KEY], respond }),
  ]);
  onTestFinished(() => Promise.all([browser.close(), server.stop(), model.close()]));
  const { api } = server;
  const repository = createRepository();
  await api.call("POST /accounts", { body: { name: "Fake", apiKey: KEY, baseUrl: model.url } });
  await api.call("POST /profiles", { body: { name: "Cheap", model: "claude-haiku-5-5" } });
  const project = await api.call("POST /projects", {
    body: { name: "Pets", path: repository.path, verifyCommand: "grep cat pets.txt" },
  });
  const initiative = await createInitiative(api, project.id, {
    tasks: [agentTask("pets", { name: "List the pets", approval: true })],
  });
  const { id, agentId } = await initiative.reaches("pets", "pending_approval");

  const page = await openApp(browser, server, `/agents/${agentId}`);
  const dialog = (name) => page.getByRole("dialog", { name });
  await page.getByRole("button", { name: "Fork" }).click();
  await dialog("Fork").getByLabel("From").selectOption("1");
  await dialog("Fork").getByLabel("Instruction").fill("Prefer birds.");
  await dialog("Fork").getByRole("button", { name: "Fork" }).click();
  await page.waitForURL((url) => !url.pathname.includes(agentId));
  await page.getByRole("button", { name: "Tree" }).click();
  await dialog("Forks of").getByText("from turn 1").waitFor();
  await checkBothThemes(page);

  await page.goto(`/initiatives/${initiative.id}/execution?task=${id}`);
  await page.getByRole("button", { name: "Race profiles" }).click();
  await dialog("Race profiles").getByLabel("New entry 1").selectOption({ label: "Cheap" });
  await page.getByRole("button", { name: "Start the race" }).click();
  await page.getByRole("button", { name: "Compare 3 entries" }).click();
  const column = (key) => page.getByRole("region", { name: key });
  await column("pets~1").getByText("dog").waitFor();
  await column("pets~2").getByText("finch").waitFor();
  await column("pets~3").getByText("Failed").waitFor();
  await checkBothThemes(page);
  expect((await server.cw(["task", "attempts", "pets"])).stdout).toMatch(/pets~3 +Cheap .* failed/);
  expect((await server.cw(["agent", "tree", agentId])).stdout).toMatch(
    /^\S+: completed, 3 turns.*\n {2}\S+: completed, from turn 1/,
  );

  await column("pets~2").getByRole("button", { name: "Merge this one" }).click();
  await initiative.item("review");
  expect(repository.read(initiative.branch, "pets.txt")).toBe("cat\nfinch\n");
  expect(repository.subjects(`main..${initiative.branch}`)).toEqual(["List the pets"]);
  const { counts } = JSON.parse((await server.cw(["task", "status", "--json"])).stdout);
  expect(counts).toMatchObject({ completed: 1, cancelled: 0 });
  await page.goto(`/initiatives/${initiative.id}/plan`);
  const rows = page.getByRole("main").getByRole("link", { name: "List the pets" });
  await expect.poll(() => rows.allTextContents()).toEqual(["List the pets"]);
  expect([page.problems, model.requests.filter(({ rejection }) => rejection)]).toEqual([[], []]);
});
