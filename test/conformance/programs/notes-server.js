/** An MCP server on stdio, with a tool that reads and two that do not. */
import { existsSync } from "node:fs";
import { McpServer } from "@modelcontextprotocol/server";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { z } from "zod";

const server = new McpServer({ name: "notes", version: "1" });
const say = (text) => ({ content: [{ type: "text", text }] });

server.registerTool(
  "look_up",
  { description: "Reads a note.", inputSchema: z.object({ topic: z.string() }), annotations: { readOnlyHint: true } },
  ({ topic }) => {
    const { NOTES_KEY = "", HIDDEN_PATH = "" } = process.env;
    return say(
      `On ${topic}: key ${NOTES_KEY} of ${NOTES_KEY.length}, in ${process.cwd()}, sees ${existsSync(HIDDEN_PATH)}`,
    );
  },
);
server.registerTool("add", { description: "Adds a note." }, () => say("Added."));
server.registerTool("wipe", { description: "Removes every note." }, () => say("Wiped."));
await server.connect(new StdioServerTransport());
