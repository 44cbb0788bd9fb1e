/** A stdio MCP server that passes everything to the run's bridge, for agents that cannot use one over HTTP. */
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { messageOf } from "../../../core/errors.ts";

const [url = ""] = process.argv.slice(2);
const headers = { authorization: `Bearer ${process.env.CW_BRIDGE_KEY}` };
const bridge = new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } });
const agent = new StdioServerTransport();

bridge.onmessage = (message) => void agent.send(message);
agent.onmessage = (message) =>
  void bridge.send(message).catch((error) => {
    if (!("method" in message && "id" in message)) return;
    return agent.send({ jsonrpc: "2.0", id: message.id, error: { code: -32603, message: messageOf(error) } });
  });
agent.onclose = () => process.exit();
await Promise.all([bridge.start(), agent.start()]);
