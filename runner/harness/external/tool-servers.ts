/** Gives a guest Coxswain's tools, and those of the profile's MCP servers that it may use, as MCP servers. */
import { randomUUID } from "node:crypto";
import { createMcpHandler, type McpHttpHandler, Server, type Tool } from "@modelcontextprotocol/server";
import { OWN_SERVER } from "../../../core/profiles.ts";
import type { McpResult, McpTool } from "../mcp-tools.ts";
import { notices } from "../prompts/notices.ts";
import { ASK_USER, coxswainTools, REPORT_BLOCKED, readWait } from "../tool-definitions.ts";
import type { Guest } from "./guest.ts";
import { guestNotices } from "./prompts.ts";

type Served = Pick<McpTool, "server" | "definition" | "call">;

const inWords = (text: string, isError: boolean): McpResult => ({ text, images: [], isError });

export function toolServers(guest: Guest<unknown>): Map<string, McpHttpHandler> {
  const tools: Served[] = [...ownTools(guest), ...guest.workplace.mcp.tools];
  const names = new Set(tools.map(({ server }) => server));
  return new Map(
    [...names].map((name) => [
      name,
      createMcpHandler(() =>
        serverOf(
          guest,
          name,
          tools.filter(({ server }) => server === name),
        ),
      ),
    ]),
  );
}

/** What the transcript calls a guest's MCP tool: the same as the built-in agent's. */
export const shownToolName = (name: string) => name.replace(new RegExp(`^(mcp__)?${OWN_SERVER}_+`), "");

function serverOf(guest: Guest<unknown>, name: string, tools: Served[]): Server {
  const server = new Server({ name, version: "1" }, { capabilities: { tools: {} } });
  server.setRequestHandler("tools/list", () => ({
    // Without output schemas, since results are passed on as text.
    tools: tools.map(({ definition: { name, description, inputSchema, annotations } }) => ({
      name,
      description,
      inputSchema,
      annotations,
    })),
  }));
  server.setRequestHandler("tools/call", async ({ params }) => {
    const tool = tools.find(({ definition }) => definition.name === params.name);
    const objection = guest.objectionTo();
    const { text, images, isError } =
      tool && !objection
        ? await tool.call(params.arguments ?? {})
        : inWords(objection ?? `There is no tool named ${params.name}.`, true);
    return { content: [{ type: "text", text: text || "(no output)" }, ...images], isError };
  });
  return server;
}

function ownTools(guest: Guest<unknown>): Served[] {
  const { spec, channel } = guest.workplace.run;
  async function call(name: string, input: unknown): Promise<McpResult> {
    if (name !== ASK_USER && name !== REPORT_BLOCKED) {
      const { content, isError } = await channel.callTool({ callId: randomUUID(), name, input });
      return inWords(content, isError);
    }
    const wait = readWait(name, input);
    if (typeof wait === "string") return inWords(wait, true);
    guest.waitFor(wait);
    return inWords(wait.kind === "question" ? guestNotices.asked : notices.blocked, false);
  }
  return coxswainTools(spec.job).map(({ name, description, input_schema }) => ({
    server: OWN_SERVER,
    definition: { name, description, inputSchema: input_schema as Tool["inputSchema"] },
    call: (input) => call(name, input),
  }));
}
