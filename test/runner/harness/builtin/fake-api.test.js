import Anthropic from "@anthropic-ai/sdk";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startFakeAnthropic, thinking, toolCall } from "../../../support/fake-anthropic.js";

const KEY = "made-up-key";
const user = (content) => ({ role: "user", content });
const base = { model: "claude-opus-5-5", max_tokens: 1000, messages: [user("Hello")] };
const call = { role: "assistant", content: [{ type: "tool_use", id: "toolu_1", name: "read", input: {} }] };
const result = { type: "tool_result", tool_use_id: "toolu_1", content: "ok" };
const marked = { type: "text", text: "a", cache_control: { type: "ephemeral" } };
const strict = (schema) => [{ name: "a", strict: true, input_schema: { type: "object", ...schema } }];

let fake;
let client;
beforeAll(async () => {
  fake = await startFakeAnthropic({
    keys: [KEY],
    contextTokens: 10_000,
    respond: () => [thinking("Let me look."), "Looking.", toolCall("read", { file_path: "a-rather-long-name.txt" })],
  });
  client = new Anthropic({ apiKey: KEY, baseURL: fake.url, maxRetries: 0 });
});
afterAll(() => fake.close());

const send = (params, options) => client.messages.stream({ ...base, ...params }, options).finalMessage();

describe("the fake Messages API", () => {
  test.each([
    ["temperature", { temperature: 0 }, /temperature/],
    ["an unknown model", { model: "claude-none" }, /404 model/],
    ["forced tool use", { tool_choice: { type: "any" } }, /forced tool use/],
    ["budgeted thinking", { thinking: { type: "enabled", budget_tokens: 1024 } }, /budgeted thinking/],
    ["binding controls without their beta", { thinking: { type: "adaptive", block_binding: {} } }, /anthropic-beta/],
    ["too many output tokens", { max_tokens: 128_001 }, /max_tokens/],
    ["empty text", { messages: [user(" ")] }, /non-empty/],
    ["half a character", { messages: [user("a\ud83d")] }, /surrogate/],
    ["a call without a result", { messages: [user("a"), call, user("b")] }, /without `tool_result`/],
    ["text before a result", { messages: [user("a"), call, user([marked, result])] }, /without `tool_result`/],
    ["a result without a call", { messages: [user([result])] }, /unexpected `tool_use_id`/],
    ["five breakpoints", { system: Array(4).fill(marked), cache_control: { type: "ephemeral" } }, /maximum of 4/],
    ["an overflowing prompt", { messages: [user("word ".repeat(10_000))] }, /prompt is too long/],
    ["an open strict schema", { tools: strict({}) }, /additionalProperties/],
    [
      "bounds in a strict schema",
      { tools: strict({ additionalProperties: false, properties: { a: { type: "string", maxLength: 3 } } }) },
      /maxLength/,
    ],
  ])("refuses %s", async (_name, params, reason) => {
    await expect(send(params)).rejects.toThrow(reason);
  });

  test("refuses a wrong key and a missing version", async () => {
    await expect(send({}, { headers: { "x-api-key": "other" } })).rejects.toThrow(/401/);
    await expect(send({}, { headers: { "anthropic-version": null } })).rejects.toThrow(/anthropic-version/);
  });

  test("binds thinking to the system prompt and the messages before it", async () => {
    const { content } = await send({ system: "One" });
    const rest = [{ role: "assistant", content }, user([{ ...result, tool_use_id: content[2].id }])];
    expect((await send({ system: "One", messages: [user("Hello"), ...rest] })).stop_reason).toBe("tool_use");
    await expect(send({ system: "Two", messages: [user("Hello"), ...rest] })).rejects.toThrow(/signature/);
    await expect(send({ system: "One", messages: [user("Hi"), ...rest] })).rejects.toThrow(/signature/);
  });

  test("cuts the output at max_tokens", async () => {
    const message = await send({ max_tokens: 10 });
    expect(message).toMatchObject({ stop_reason: "max_tokens", usage: { output_tokens: 10 } });
    expect(message.content[2].input).toEqual({});
  });

  test("caches by exact prefix, and counts tokens", async () => {
    const system = (letter) => [{ ...marked, text: letter.repeat(8000) }];
    const counters = (read, written) => ({
      input_tokens: 2,
      cache_read_input_tokens: read,
      cache_creation_input_tokens: written,
    });
    expect((await send({ system: system("a") })).usage).toMatchObject(counters(0, 2000));
    expect((await send({ system: system("a") })).usage).toMatchObject(counters(2000, 0));
    expect((await send({ system: system("b") })).usage).toMatchObject(counters(0, 2000));
    const counted = await client.messages.countTokens({
      model: base.model,
      messages: base.messages,
      system: system("a"),
    });
    expect(counted).toEqual({ input_tokens: 2002 });
  });
});
