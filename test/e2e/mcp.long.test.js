/** The official MCP client against `/mcp` and `cw mcp`. */
import { fileURLToPath } from "node:url";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { byTurn, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { agentTask, phase } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer } from "../support/server.js";

const KEY = "made-up-model-key";
let model;
let server;

beforeAll(async () => {
  const respond = byTurn(
    toolCall("ask_user", { question: "Which colour?" }),
    ({ toolResults }) => toolCall("write", { file_path: "colour.txt", content: toolResults[0].text }),
    "Wrote the colour.",
  );
  [model, server] = await Promise.all([startFakeAnthropic({ keys: [KEY], respond }), startServer()]);
  await server.api.call("POST /accounts", { body: { name: "Fake", apiKey: KEY, baseUrl: model.url } });
});
afterAll(() => Promise.all([server.stop(), model.close()]));

const overHttp = (token) =>
  new StreamableHTTPClientTransport(new URL("/mcp", server.url), {
    requestInit: { headers: { authorization: `Bearer ${token}` } },
  });
const overStdio = (token) =>
  new StdioClientTransport({
    command: process.execPath,
    args: [fileURLToPath(new URL("../../cli/cw.js", import.meta.url)), "mcp"],
    env: { HOME: server.home, ...(token && { CW_URL: server.url, CW_TOKEN: token }) },
  });

async function connect(transport) {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(transport);
  onTestFinished(() => client.close());
  async function call(name, input = {}) {
    const { content, isError } = await client.callTool({ name, arguments: input });
    if (isError) throw new Error(content[0].text);
    return JSON.parse(content[0].text);
  }
  return { client, call };
}

test.each([
  ["HTTP", overHttp],
  ["stdio", overStdio],
])("an assistant drives an initiative to the end over %s", async (name, transport) => {
  const repository = createRepository();
  await server.api.call("POST /projects", {
    body: { name, path: repository.path, verifyCommand: "test -s colour.txt" },
  });
  const { call } = await connect(transport(server.token));
  const [project] = (await call("list_projects", { q: name })).items;
  const { id, branch } = await call("create_initiative", { name: "Colour", projectId: project.id });
  await expect(
    call("submit_plan", { id, phases: [phase("main", [agentTask("a", { dependsOn: ["a"] })])] }),
  ).rejects.toThrow("cycle");
  await call("submit_plan", { id, phases: [phase("main", [agentTask("a")])] });
  await call("start_initiative", { id });

  const nextItem = async () => (await call("wait_for_initiative", { id })).inbox[0] ?? nextItem();
  const question = await nextItem();
  expect(question.body).toBe("Which colour?");
  await call("respond", { id: question.id, response: "Teal" });
  expect((await nextItem()).topic).toBe("review");
  expect((await call("get_file_diff", { id, path: "colour.txt" })).patch).toContain("Teal");
  const [task] = (await call("list_tasks", { id })).items;
  expect([task.status, task.description]).toEqual(["completed", undefined]);
  expect((await call("approve_initiative", { id })).status).toBe("completed");
  expect(repository.read(branch, "colour.txt")).toContain("Teal");
});

test("a token's scopes hold over MCP, and a bad token opens nothing", async () => {
  const { token } = await server.api.call("POST /tokens", { body: { name: "Reader", scopes: ["read"] } });
  const { client, call } = await connect(overHttp(token));
  const { tools } = await client.listTools();
  expect(tools.find(({ name }) => name === "submit_plan").inputSchema.required).toEqual(["id", "phases"]);
  expect((await call("list_inbox", { open: "true" })).total).toBe(0);
  await expect(call("create_initiative", { name: "No", projectId: "any" })).rejects.toThrow("write");
  await expect(connect(overHttp("cw_unknown"))).rejects.toMatchObject({
    data: { status: 401, text: expect.stringContaining('"code":"UNAUTHORIZED"') },
  });
  expect((await fetch(`${server.url}/mcp`, { method: "POST" })).status).toBe(401);
});

test("cw mcp starts without a server, and its tools say what to do", async () => {
  const { call } = await connect(overStdio());
  await expect(call("get_status")).rejects.toThrow("Start one with `cw serve`");
});
