import { once } from "node:events";
import { createClient } from "../../core/api/client.ts";
import { action } from "../command.ts";
import { request, requireConnection } from "../connection.ts";

/** Finds the server at each call, since an assistant starts `cw mcp` once and the server may come and go. */
const api = createClient({
  url: "",
  token: "",
  fetch: async (path, init) => {
    const connection = requireConnection();
    const headers = new Headers(init.headers);
    headers.set("authorization", `Bearer ${connection.token}`);
    return request(connection, connection.url + path, { ...init, headers });
  },
});

export const mcp = action({
  async run() {
    const [{ serveStdio }, { createMcpServer }] = await Promise.all([
      import("@modelcontextprotocol/server/stdio"),
      import("../../core/mcp/server.ts"),
    ]);
    const served = serveStdio(() => createMcpServer(api));
    await once(process.stdin, "end");
    await served.close();
  },
});
