import { join } from "node:path";
import { expect, test } from "vitest";
import { commandsFor, makeRepository, serverForTest } from "./helpers.js";

const SECRET = "made-up-agent-key";

test("profiles are made, changed and chosen, and one with its own key says so", async () => {
  const server = await serverForTest({ slots: 0 });
  const { ok, json, fails } = commandsFor((args) => server.cw(args, { env: { AGENT_KEY: SECRET } }));
  const agent = ["--command", "some-agent", "--arg", "--acp", "--secret", "AGENT_KEY"];
  expect(await fails(2, "profile", "add", "own", ...agent)).toContain("--metered no if it brings its own key");
  const added = await ok("profile", "add", "own", ...agent, "--metered", "no", "--writable", "src", "--tool", "read");
  expect(added).toMatch(/some-agent --acp \(secrets: AGENT_KEY\).*not metered.*key is in the sandbox/s);
  expect(added).not.toContain(SECRET);

  await ok("profile", "mcp", "add", "own", "docs", "--command", "docs-server", "--secret", "AGENT_KEY");
  await ok("profile", "mcp", "add", "own", "web", "--url", "http://127.0.0.1:1/mcp");
  await ok("profile", "mcp", "remove", "own", "web");
  expect(
    await json("profile", "update", "own", "--env", "A=b=c", "--writable", "", "--mode", "acceptEdits"),
  ).toMatchObject({
    harness: "acp",
    acp: { args: ["--acp"], env: { A: "b=c" }, secretNames: ["AGENT_KEY"] },
    mcpServers: [{ name: "docs", secretNames: ["AGENT_KEY"] }],
    allowedTools: ["read"],
    writablePaths: null,
    permissionMode: "acceptEdits",
  });

  const { api } = server;
  const project = await api.call("POST /projects", {
    body: { name: "Shop", path: makeRepository(join(server.home, "shop")) },
  });
  const { id } = await api.call("POST /initiatives", { body: { name: "Cart", projectId: project.id } });
  await api.call("POST /initiatives/{id}/tasks", { id, body: { key: "total", name: "Total" } });
  await api.call("POST /profiles", { body: { name: "plain" } });
  await ok("profile", "use", "plain");
  expect(await ok("profile", "use", "own", "--task", "total")).toContain("not metered");
  expect(await ok("profile", "list")).toMatch(/own +acp.*not metered.*\n.*plain \(default\)/);
  expect(await json("profile", "which")).toMatchObject({ source: "workspace", profile: { name: "plain" } });
  expect(await ok("profile", "which", "--task", "total")).toContain("Chosen for the task.");
  expect(await fails(1, "profile", "remove", "own", "--yes")).toContain("is chosen by 1 task");
});
