/** What a profile does to the built-in agent, beyond what test/conformance shows of every harness. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { getRequestListener } from "@hono/node-server";
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { Limits } from "../../../runner/harness/limits.ts";
import { SecretMask } from "../../../runner/mask.ts";
import { inOrder, reply, toolCall } from "../../support/fake-anthropic.js";
import { makeTempFolder, removeFolder } from "../../support/folders.js";
import { profile, startRig, task } from "../runner-rig.js";

const SECRET = "made-up-secret-0123456789";
const bash = (command) => toolCall("bash", { command });
const under = (fields, job) => ({ job: { profile: { ...profile, ...fields }, ...job } });

let rig;
beforeAll(async () => {
  rig = await startRig({
    "README.md": "# Sample\n",
    "src/a.js": "a\n",
    "src/b.css": "b\n",
    "docs/guide.md": "guide\n",
    link: { link: "/etc" },
  });
});
afterAll(() => rig.close());

test.each([
  ["src", { "": "some", src: "all", "src/deep/a.js": "all", srcs: "none", docs: "none" }],
  ["./src/deep/", { src: "some", "src/deep": "all", "src/other": "none" }],
  ["src/*.js", { src: "some", "src/a.js": "all", "src/.hidden.js": "all", docs: "none" }],
  ["**/*.md", { "README.md": "all", "docs/guide.md": "all", docs: "some" }],
  ["app/[id]", { app: "some", "app/[id]/page.js": "all" }],
  [".", { "": "all", anything: "all" }],
])("the writable path %s", (pattern, expected) => {
  const limits = new Limits({ brief: { role: "worker", task }, profile: { ...profile, writablePaths: [pattern] } });
  expect(Object.fromEntries(Object.keys(expected).map((path) => [path, limits.accessTo(path)]))).toEqual(expected);
});

test("the sandbox keeps a shell from changing, removing or moving what is not writable", async () => {
  const attempts = [
    "echo x > README.md",
    "rm docs/guide.md",
    "echo x > src/b.css",
    "mv src moved",
    "echo x > src/a.js",
  ];
  const steps = inOrder(attempts.map(bash), "Done.");
  const run = await rig.agent(steps, under({ writablePaths: ["src/*.js"] }));
  expect(await run.ended).toMatchObject({ kind: "result", filesChanged: ["src/a.js"] });
  expect(run.requests[1].toolResults.map(({ isError }) => isError)).toEqual([true, true, true, true, false]);
});

test("work from before the limits is refused, and can be undone", async () => {
  const free = await rig.agent(inOrder(bash("echo x > docs/guide.md; echo x > src/a.js"), "Done."));
  await free.ended;
  const readOnly = await rig.agent(inOrder(), { after: free, ...under({ permissionMode: "readOnly" }) });
  expect(await readOnly.ended).toMatchObject({
    reason: "profile",
    message: expect.stringContaining("docs/guide.md, src/a.js"),
  });
  const refused = await rig.agent(inOrder(), { after: free, ...under({ writablePaths: ["src"] }) });
  expect(await refused.ended).toMatchObject({
    reason: "paths",
    message: expect.stringContaining("paths: docs/guide.md."),
  });

  const inputs = [{ id: "f1", kind: "message", text: "Undo it." }];
  const steps = inOrder(bash("echo guide > docs/guide.md"), "Undone.");
  const mended = await rig.agent(steps, { after: free, ...under({ writablePaths: ["src"] }, { inputs }) });
  expect(await mended.ended).toMatchObject({ kind: "result", filesChanged: ["src/a.js"] });
});

test("a tool that the profile has dropped since the conversation began is refused", async () => {
  const first = await rig.agent(inOrder(toolCall("ask_user", { question: "Go?" })));
  await first.ended;
  const inputs = [{ id: "a1", kind: "answer", text: "Go." }];
  const run = await rig.agent(inOrder(bash("echo x > a.txt"), "Done."), {
    after: first,
    ...under({ allowedTools: ["read"] }, { inputs }),
  });
  expect(await run.ended).toMatchObject({ kind: "result", work: null });
  expect(run.requests[1].toolResults).toMatchObject([
    { isError: true, text: expect.stringContaining("the tool bash") },
  ]);
});

test("an MCP server over HTTP gets its header, and a read-only agent only the tools that read", async () => {
  const handler = createMcpHandler(() => {
    const server = new McpServer({ name: "docs", version: "1" });
    const say = (text) => () => ({ content: [{ type: "text", text }] });
    server.registerTool("docs.search", { annotations: { readOnlyHint: true } }, say(`Found it with ${SECRET}.`));
    server.registerTool("publish", {}, say("Published."));
    return server;
  });
  const guarded = (request) =>
    request.headers.get("authorization") === `Bearer ${SECRET}`
      ? handler.fetch(request)
      : new Response("No.", { status: 403 });
  const server = createServer(getRequestListener(guarded, { overrideGlobalObjects: false }));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const docs = { type: "http", name: "docs", url: `http://127.0.0.1:${server.address().port}/mcp`, secrets: {} };

  const mcpServers = [{ ...docs, secrets: { Authorization: `Bearer ${SECRET}` } }];
  const brief = {
    role: "worker",
    task: { ...task, category: "research" },
    phase: { name: "Core", description: "" },
    dependencies: [],
  };
  const steps = inOrder([toolCall("mcp__docs__docs_search"), toolCall("mcp__docs__publish")], "Done.");
  const run = await rig.agent(steps, under({ mcpServers, permissionMode: "readOnly" }, { brief }));
  expect(await run.ended).toMatchObject({ kind: "result" });
  expect(run.requests[1].toolResults).toMatchObject([{ text: "Found it with ***." }, { isError: true }]);

  const refused = await rig.agent(inOrder(), under({ mcpServers: [docs] }));
  expect(await refused.ended).toMatchObject({
    reason: "profile",
    message: expect.stringContaining('MCP server "docs" could not be used'),
  });
});

test("a failed download of Claude Code is a crash, not the task's failure", async () => {
  const programs = makeTempFolder();
  writeFileSync(join(programs, "npm"), "#!/bin/sh\necho 'The registry is down.' >&2; exit 1\n", { mode: 0o755 });
  vi.stubEnv("PATH", programs + delimiter + process.env.PATH);
  const offline = await startRig({ "README.md": "# Sample\n" }).finally(() => vi.unstubAllEnvs());
  onTestFinished(() => offline.close().then(() => removeFolder(programs)));
  const run = await offline.agent(inOrder(), under({ harness: "claude-code" }));
  expect(await run.ended).toEqual({ kind: "crashed", message: expect.stringContaining("The registry is down.") });
});

test("the small model writes the notes on a long conversation", async () => {
  const smallModel = { id: "claude-haiku-5-5", contextTokens: 1_000_000, maxOutputTokens: 128_000 };
  const read = toolCall("read", { file_path: "README.md" });
  const steps = inOrder(read, reply(read, { usage: { input_tokens: 170_000 } }), "I have read it.", "Done.");
  const run = await rig.agent(steps, { job: { smallModel } });
  expect((await run.ended).summary).toBe("Done.");
  expect(run.requests.map(({ body }) => body.model.split("-")[1])).toEqual(["opus", "opus", "haiku", "opus"]);
  expect(run.requests[3].prompt).toContain("I have read it.");
});

test("a secret that lies across the cut in a tool's output does not show its first part", async () => {
  const padding = (count) => `head -c ${count} /dev/zero | tr '\\0' .`;
  const calls = [
    bash(`${padding(29_985)}; echo "$TOKEN"`),
    bash(`(${padding(59_985)}; echo "$TOKEN") > "$TMPDIR/long.txt"; (${padding(472)}; echo "$TOKEN") > wide.txt`),
    toolCall("read", { file_path: "/tmp/long.txt" }),
    toolCall("grep", { pattern: "made-up" }),
    bash("rm wide.txt"),
  ];
  const run = await rig.agent(inOrder(calls, "Done."), { project: { secrets: { TOKEN: SECRET } } });
  await run.ended;
  const [shell, , read, grep] = run.requests[1].toolResults.map(({ text }) => text);
  for (const text of [shell, read, grep]) expect(text.slice(-400)).toMatch(/\.\.\.\*\*\*\W+\w/);
  expect(new SecretMask([SECRET]).applyToOutput("It was made")).toBe("It was made");
});
