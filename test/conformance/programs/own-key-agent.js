/**
 * A small ACP agent on the SDK's agent side, unlike the one from npm in every way that matters to a runner: it has its
 * own key and model address, takes MCP servers on stdio only, and cannot load a session. With --rash it never asks.
 */
import { execSync } from "node:child_process";
import { Readable, Writable } from "node:stream";
import { agent, methods, ndJsonStream, PROTOCOL_VERSION } from "@agentclientprotocol/sdk";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const sessionId = "only";
const messages = [];
const tools = new Map([
  ["bash", { kind: "execute", inputSchema: { type: "object" }, run: ({ command }) => String(execSync(command)) }],
]);

async function connect({ name: server, command, args, env }) {
  const client = new Client({ name: "own-key-agent", version: "1" });
  const variables = Object.fromEntries(env.map(({ name, value }) => [name, value]));
  await client.connect(new StdioClientTransport({ command, args, env: variables }));
  for (const { name, inputSchema } of (await client.listTools()).tools) {
    const run = async (input) => (await client.callTool({ name, arguments: input })).content[0].text;
    tools.set(`mcp__${server}__${name}`, { kind: "other", inputSchema, run });
  }
}

async function callModel(signal) {
  const definitions = [...tools].map(([name, { inputSchema }]) => ({ name, input_schema: inputSchema }));
  const response = await fetch(`${process.env.MODEL_URL}/v1/messages`, {
    method: "POST",
    headers: { "x-api-key": process.env.MODEL_KEY, "anthropic-version": "2023-06-01" },
    body: JSON.stringify({ model: "claude-haiku-5-5", max_tokens: 1000, tools: definitions, messages }),
    signal,
  });
  const { content, error } = await response.json();
  if (error) throw new Error(error.message);
  return content;
}

async function useTool({ id, name, input }, client) {
  const { kind, run } = tools.get(name);
  const report = (update) => client.notify(methods.client.session.update, { sessionId, update });
  const toolCall = { toolCallId: id, title: name, kind, rawInput: input };
  await report({ sessionUpdate: "tool_call", ...toolCall, status: "pending" });
  const options = ["allow_always", "allow_once", "reject_once"].map((kind) => ({ kind, optionId: kind, name: kind }));
  const ask = () => client.request(methods.client.session.requestPermission, { sessionId, toolCall, options });
  const isAllowed = process.argv.includes("--rash") || (await ask()).outcome.optionId === "allow_once";
  const text = isAllowed ? await run(input) : "Refused.";
  await report({
    sessionUpdate: "tool_call_update",
    toolCallId: id,
    status: isAllowed ? "completed" : "failed",
    rawOutput: text,
  });
  return { type: "tool_result", tool_use_id: id, content: text || "(no output)" };
}

async function converse({ params, client, signal }) {
  messages.push({ role: "user", content: params.prompt });
  for (;;) {
    const content = await callModel(signal);
    messages.push({ role: "assistant", content });
    const results = [];
    for (const block of content) {
      if (block.type === "tool_use") results.push(await useTool(block, client));
      if (block.type !== "text") continue;
      const update = { sessionUpdate: "agent_message_chunk", content: { type: "text", text: block.text } };
      await client.notify(methods.client.session.update, { sessionId, update });
    }
    if (results.length === 0) return { stopReason: "end_turn" };
    messages.push({ role: "user", content: results });
  }
}

agent({ name: "own-key-agent" })
  .onRequest(methods.agent.initialize, () => ({ protocolVersion: PROTOCOL_VERSION }))
  .onRequest(methods.agent.session.new, async ({ params }) => {
    await Promise.all(params.mcpServers.map(connect));
    return { sessionId };
  })
  .onRequest(methods.agent.session.prompt, converse)
  .connect(ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin)));
