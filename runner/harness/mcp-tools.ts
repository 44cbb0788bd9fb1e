/** The runner connects to a profile's MCP servers for every harness, so that limits and masking are applied once. */

import type { CallToolResult, Client, Tool, Transport } from "@modelcontextprotocol/client";
import type { RunProfile } from "../../core/contracts/profile.ts";
import { messageOf } from "../../core/errors.ts";
import type { TaskClone } from "../git/task-clone.ts";
import type { SecretMask } from "../mask.ts";
import { taskFailure } from "../outcome-error.ts";
import type { SandboxedProcess } from "../sandbox/sandbox.ts";
import { pause } from "../timing.ts";
import type { Limits } from "./limits.ts";
import { describeExit, watchExit } from "./watched-process.ts";

/** Long enough for `npx` to fetch a server. */
const START_TIMEOUT_MS = 120_000;
export const MCP_CALL_TIMEOUT_MS = 295_000;
const MAX_RESULT_CHARS = 60_000;
const MAX_IMAGE_CHARS = 2_000_000;
const IMAGE_TYPES = ["image/png", "image/jpeg", "image/gif", "image/webp"] as const;
const MAX_NAME_CHARS = 128;

type Server = RunProfile["mcpServers"][number];
type Options = { clone: TaskClone; limits: Limits; mask: SecretMask; signal: AbortSignal };

type McpImage = { type: "image"; data: string; mimeType: (typeof IMAGE_TYPES)[number] };
export type McpResult = { text: string; images: McpImage[]; isError: boolean };

export type McpTool = {
  server: string;
  /** `mcp__<server>__<tool>`, in the characters that the model's API takes. */
  fullName: string;
  definition: Tool;
  /** Never rejects: a failure is a result, for the model to read. */
  call(input: unknown): Promise<McpResult>;
};

export class McpTools {
  /** The tools that the profile allows, in a stable order so that the model's cache can serve them. */
  tools: McpTool[] = [];
  readonly #options: Options;
  readonly #clients: Client[] = [];
  readonly #processes: SandboxedProcess[] = [];

  constructor(options: Options) {
    this.#options = options;
  }

  async connect(servers: Server[]): Promise<void> {
    const tools = (await Promise.all(servers.map((server) => this.#toolsOf(server)))).flat();
    this.tools = [...new Map(tools.map((tool) => [tool.fullName, tool])).values()];
  }

  async close(): Promise<void> {
    await Promise.allSettled([
      ...this.#clients.map((client) => client.close()),
      ...this.#processes.map(({ kill }) => kill()),
    ]);
  }

  async #toolsOf(server: Server): Promise<McpTool[]> {
    const { limits, signal } = this.#options;
    const { Client } = await import("@modelcontextprotocol/client");
    const client = new Client({ name: "coxswain", version: "1" });
    this.#clients.push(client);
    const { transport, exitMessage } = await this.#open(server);
    try {
      const options = { signal, timeout: START_TIMEOUT_MS };
      await client.connect(transport, options);
      const { tools } = client.getServerCapabilities()?.tools
        ? await client.listTools(undefined, options)
        : { tools: [] };
      return tools
        .filter(({ name, annotations }) => limits.offersMcp(server.name, name, annotations?.readOnlyHint === true))
        .map((definition) => ({
          server: server.name,
          fullName: `mcp__${server.name}__${definition.name.replace(/[^\w-]/g, "_")}`.slice(0, MAX_NAME_CHARS),
          definition,
          call: (input) => this.#call(client, definition.name, input),
        }));
    } catch (error) {
      const cause = (await exitMessage()) ?? messageOf(error);
      throw taskFailure("profile", `The profile's MCP server "${server.name}" could not be used: ${cause}`);
    }
  }

  async #open(server: Server): Promise<{ transport: Transport; exitMessage(): Promise<string | undefined> }> {
    const { clone, mask } = this.#options;
    if (server.type === "http") {
      const { StreamableHTTPClientTransport } = await import("@modelcontextprotocol/client");
      // A redirect would carry the headers to another host.
      const requestInit = { headers: server.secrets, redirect: "error" } as const;
      const transport = new StreamableHTTPClientTransport(new URL(server.url), { requestInit });
      return { transport, exitMessage: async () => undefined };
    }
    // The SDK's client transport would start the program outside the sandbox. Its server transport takes any streams.
    const { StdioServerTransport } = await import("@modelcontextprotocol/server/stdio");
    const started = clone.spawn(server.command, server.args, { env: { ...server.env, ...server.secrets } });
    this.#processes.push(started);
    const transport = new StdioServerTransport(started.child.stdout, started.child.stdin);
    const exit = watchExit(started).then((how) => describeExit("it", how, mask));
    void exit.then(() => transport.close());
    return {
      transport,
      exitMessage: () => Promise.race([exit, pause(1000, this.#options.signal).then(() => undefined)]),
    };
  }

  async #call(client: Client, name: string, input: unknown): Promise<McpResult> {
    const { mask, signal } = this.#options;
    const params = { name, arguments: input as Record<string, unknown> | undefined };
    const result = await client
      .callTool(params, { signal, timeout: MCP_CALL_TIMEOUT_MS })
      .catch((error): CallToolResult => ({ content: [{ type: "text", text: messageOf(error) }], isError: true }));
    const images = result.content.filter(isUsableImage).slice(0, 2);
    const words = result.content.filter((block) => !images.some((image) => image === block)).map(textOf);
    const text = mask.apply(
      words.join("\n") || (result.structuredContent ? JSON.stringify(result.structuredContent) : ""),
    );
    const notice = text.length > MAX_RESULT_CHARS ? "\n[The rest was cut. Ask for less at once.]" : "";
    return { text: text.slice(0, MAX_RESULT_CHARS).toWellFormed() + notice, images, isError: result.isError === true };
  }
}

type Block = CallToolResult["content"][number];

const isUsableImage = (block: Block): block is McpImage =>
  block.type === "image" && IMAGE_TYPES.some((type) => type === block.mimeType) && block.data.length <= MAX_IMAGE_CHARS;

function textOf(block: Block): string {
  if (block.type === "text") return block.text;
  if (block.type === "resource_link") return block.uri;
  return block.type === "resource" && "text" in block.resource ? block.resource.text : `[${block.type} left out]`;
}
