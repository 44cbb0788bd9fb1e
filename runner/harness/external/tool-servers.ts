/** Serves Coxswain's tools, and the profile's allowed MCP tools, to an external agent over MCP. */

import { randomUUID } from "node:crypto";
import { createMcpHandler, type McpHttpHandler, Server, type Tool } from "@modelcontextprotocol/server";
import { OWN_SERVER } from "../../../core/profiles.ts";
import type { McpResult, McpTool } from "../mcp-tools.ts";
import { notices } from "../prompts/notices.ts";
import { ASK_USER, coxswainTools, REPORT_BLOCKED, readWait } from "../tool-definitions.ts";
import type { AgentControl } from "./control.ts";
import { externalNotices } from "./prompts.ts";

type Served = Pick<McpTool, "server" | "definition" | "call">;

const inWords = (text: string, isError: boolean): McpResult => ({ text, images: [], isError });

export function toolServers(control: AgentControl): Map<string, McpHttpHandler> {
  const tools: Served[] = [...ownTools(control), ...control.context.mcp.tools];
  const byServer = [...Map.groupBy(tools, ({ server }) => server)];
  return new Map(byServer.map(([name, served]) => [name, createMcpHandler(() => serverOf(control, name, served))]));
}

/** Drops the MCP prefix from Coxswain's own tools, so that transcripts name them alike on every harness. */
export const shownToolName = (name: string) => name.replace(new RegExp(`^(mcp__)?${OWN_SERVER}_+`), "");

function serverOf(control: AgentControl, name: string, tools: Served[]): Server {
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
    const denial = control.denialOf();
    const { text, images, isError } =
      tool && !denial
        ? await tool.call(params.arguments ?? {})
        : inWords(denial ?? `There is no tool named ${params.name}.`, true);
    return { content: [{ type: "text", text: text || "(no output)" }, ...images], isError };
  });
  return server;
}

function ownTools(control: AgentControl): Served[] {
  const { spec, channel } = control.context.run;
  async function call(name: string, input: unknown): Promise<McpResult> {
    if (name !== ASK_USER && name !== REPORT_BLOCKED) {
      const { content, isError } = await channel.callTool({ callId: randomUUID(), name, input });
      return inWords(content, isError);
    }
    const wait = readWait(name, input);
    if (typeof wait === "string") return inWords(wait, true);
    control.waitFor(wait);
    return inWords(wait.kind === "question" ? externalNotices.asked : notices.blocked, false);
  }
  return coxswainTools(spec.job).map(({ name, description, input_schema }) => ({
    server: OWN_SERVER,
    definition: { name, description, inputSchema: input_schema as Tool["inputSchema"] },
    call: (input) => call(name, input),
  }));
}
