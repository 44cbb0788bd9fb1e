import { env } from "cloudflare:workers";
import { describe, expect, test } from "vitest";
import { agentTask } from "../support/initiatives.js";
import { createWorkspace } from "./support/workspace.js";

const SECRET = "made-up-mcp-secret";
const docs = { type: "stdio", name: "docs", command: "docs-server", secrets: { DOCS_KEY: SECRET } };
const ownKey = { harness: "acp", acp: { command: "codex-acp", secrets: { OPENAI_API_KEY: SECRET }, metered: false } };

async function setUp(options) {
  const workspace = await createWorkspace(options);
  const { api } = workspace;
  return {
    ...workspace,
    add: (name, fields) => api.call("POST /profiles", { body: { name, ...fields } }),
    edit: ({ id }, body) => api.call("PATCH /profiles/{id}", { id, body }),
    choose: (kind, { id }, profile) =>
      api.call(`PATCH /${kind}/{id}`, { id, body: { profileId: profile?.id ?? null } }),
    byDefault: ({ id }) => api.call("PATCH /workspace", { body: { profileId: id } }),
  };
}

describe("a run's profile", () => {
  test("is the narrowest choice, and the initiative's model overrides all but a task's or an agent's", async () => {
    const { api, add, choose, byDefault, project, ...workspace } = await setUp();
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({ tasks: [agentTask("a")], start: false });
    const task = await initiative.task("a");
    const named = (name) => add(name, { instructions: name, model: `model-of-${name}` });
    async function next(profileId) {
      const agent = await api.call("POST /agents", { body: { taskId: task.id, profileId } });
      const run = await runner.next();
      const { source } = await api.call("GET /tasks/{id}/profile", { id: task.id });
      await run.end({ kind: "blocked", reason: "Enough." });
      expect((await api.call("GET /agents/{id}", { id: agent.id })).model).toBe(run.job.model.id);
      return [source, run.job.profile.instructions, run.job.model.id];
    }

    expect(await next()).toEqual(["default", "", "claude-opus-5-5"]);
    await byDefault(await named("workspace"));
    expect(await next()).toEqual(["workspace", "workspace", "model-of-workspace"]);
    await choose("projects", project, await named("project"));
    expect(await next()).toEqual(["project", "project", "model-of-project"]);
    await choose("initiatives", initiative, await named("initiative"));
    await initiative.call("PATCH ", { body: { model: "named-model" } });
    expect(await next()).toEqual(["initiative", "initiative", "named-model"]);
    await choose("tasks", task, await named("task"));
    expect(await next()).toEqual(["task", "task", "model-of-task"]);
    expect(await next((await named("agent")).id)).toEqual(["agent", "agent", "model-of-agent"]);
  });

  test("gives a conversation new limits, but not a new harness or model", async () => {
    const { add, byDefault, ...workspace } = await setUp();
    await byDefault(await add("first", { ...ownKey, model: "first-model", maxTurns: 9 }));
    const runner = await workspace.runner();
    const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
    const first = await runner.next();
    expect(first.job.maxTurns).toBe(9);
    await first.checkpoint();
    await first.end({ kind: "question", question: "Which?", options: [] });

    await byDefault(
      await add("second", { harness: "claude-code", model: "second-model", permissionMode: "readOnly", maxTurns: 4 }),
    );
    await initiative.respond("question", "That.");
    expect((await runner.next()).job).toMatchObject({
      model: { id: "first-model" },
      maxTurns: 4,
      profile: { harness: "acp", acp: ownKey.acp, permissionMode: "readOnly" },
    });
  });

  test("has a planner use the planning model", async () => {
    const { add, byDefault, ...workspace } = await setUp();
    await byDefault(
      await add("both", {
        model: "claude-sonnet-5-5",
        planningModel: "claude-fable-5-2",
        smallModel: "claude-haiku-5-5",
      }),
    );
    const runner = await workspace.runner();
    await (await workspace.initiative({ goal: "Count." })).call("POST /planners", { body: {} });
    expect((await runner.next()).job).toMatchObject({
      model: { id: "claude-fable-5-2" },
      smallModel: { id: "claude-haiku-5-5" },
    });
  });
});

test("secrets reach the run, and are neither returned, stored as given nor sent somewhere new", async () => {
  const { api, add, edit, byDefault, ...workspace } = await setUp();
  const profile = await add("tools", { mcpServers: [docs] });
  const { secrets: _, ...withoutSecrets } = docs;
  const edited = await edit(profile, { mcpServers: [{ ...withoutSecrets, env: { LEVEL: "debug" } }] });
  expect(edited.mcpServers).toMatchObject([{ secretNames: ["DOCS_KEY"], env: { LEVEL: "debug" } }]);
  const stored = await env.DB.prepare("SELECT * FROM profile WHERE id = ?").bind(profile.id).first();
  expect(JSON.stringify([profile, edited, stored, await api.all("GET /profiles")])).not.toContain(SECRET);
  await expect(edit(profile, { mcpServers: [{ ...withoutSecrets, command: "other" }] })).rejects.toThrow(
    /secrets of the MCP server "docs" again/,
  );

  await byDefault(profile);
  const runner = await workspace.runner();
  await workspace.initiative({ tasks: [agentTask("a")] });
  expect((await runner.next()).job.profile.mcpServers).toMatchObject([docs]);
});

test("only an agent with its own key starts without an account, and its profile warns of that", async () => {
  const { add, choose, ...workspace } = await setUp({ account: false });
  const profile = await add("codex", ownKey);
  expect(profile).toMatchObject({
    metered: false,
    warning: expect.stringMatching(/not metered.*key is in the sandbox/),
  });
  const initiative = await workspace.initiative({
    tasks: [agentTask("a"), agentTask("b")],
    start: false,
    profileId: profile.id,
  });
  const other = await initiative.task("b");
  await choose("tasks", other, await add("metered"));
  await expect(initiative.call("POST /start")).rejects.toThrow('The task "b" needs a model');
  await choose("tasks", other, null);
  expect(await initiative.call("POST /start")).toMatchObject({ started: true });
});

test("a command waits in the inbox, whole and as text, and holds no slot", async () => {
  const workspace = await setUp();
  const runner = await workspace.runner();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")] });
  await (await runner.next()).end({ kind: "permission", command: "echo '```'\nrm -r build" });
  const item = await initiative.item("command");
  expect(item.title).toMatch(/wants to run: echo '```' …$/);
  expect(item.body).toBe("````sh\necho '```'\nrm -r build\n````");
  expect(await initiative.why("a")).toMatchObject([{ kind: "answer" }]);
  await initiative.respond("command", "Approve");
  expect((await runner.next()).job.inputs).toMatchObject([{ kind: "answer", text: "Approve" }]);
});

test("bad input is refused with its cause, and a chosen profile cannot be removed", async () => {
  const { api, add, choose, project } = await setUp();
  const profile = await add("taken");
  const refusals = [
    [{ name: "taken" }, /already a profile named "taken"/],
    [{ harness: "acp" }, /needs the agent's command/],
    [{ acp: ownKey.acp }, /only for the harness `acp`/],
    [{ allowedTools: ["Bash"] }, /must be one of bash/],
    [{ allowedTools: ["mcp__docs"] }, /names an MCP server that the profile does not have/],
    [{ writablePaths: ["../other"] }, /must be a relative path/],
    [{ writablePaths: [] }, /use the mode readOnly/],
    [{ mcpServers: [docs, docs] }, /a name of their own/],
    [{ mcpServers: [{ ...docs, name: "coxswain" }] }, /is reserved/],
  ];
  for (const [fields, cause] of refusals) await expect(add("new", fields)).rejects.toThrow(cause);
  await expect(choose("projects", project, { id: "none" })).rejects.toMatchObject({ status: 404 });

  await choose("projects", project, profile);
  const remove = () => api.call("DELETE /profiles/{id}", { id: profile.id });
  await expect(remove()).rejects.toThrow("is chosen by 1 project");
  await choose("projects", project, null);
  await remove();
  expect(await api.all("GET /profiles")).toEqual([]);
});
