/**
 * The other end of the runner's contract, for tests that need it to misbehave or to show every report.
 * It checks what it is sent against the contract's schemas. The end-to-end tests use the real server.
 */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { WebSocketServer } from "ws";
import { artifactName, numberedReportSchema, runnerHelloSchema, toolCallSchema } from "../../core/contracts/runner.ts";

export const RUNNER_TOKEN = "made-up-runner-token";

/** `gateways` maps `git` and `model` to a function of the run that gives `{ url, headers }`. */
export async function startPeer(gateways = {}) {
  const runs = new Map();
  const sockets = new WebSocketServer({ noServer: true });
  const peer = {
    runnerToken: RUNNER_TOKEN,
    hellos: [],
    artifacts: new Map(),
    /** May return a status to answer with, or "drop-reply" to carry the request out and then cut the connection. */
    interfere: () => undefined,
    notify(notice) {
      for (const socket of sockets.clients) socket.send(JSON.stringify(notice));
    },
    cutSockets() {
      for (const socket of sockets.clients) socket.terminate();
    },
    lease(spec = {}, { tool } = {}) {
      const id = randomUUID();
      const run = { id, token: `run-token-${id}`, spec: { runId: id, ...spec }, tool, reports: [], toolCalls: [] };
      Object.assign(run, { stop: false, inputs: [], heartbeats: 0, specReads: 0, ending: Promise.withResolvers() });
      run.ended = run.ending.promise;
      run.output = () =>
        run.reports.flatMap((report) => report.output ?? report.entries ?? []).filter((entry) => entry.timestamp);
      run.checkpoints = () => run.reports.filter((report) => report.type === "checkpoint");
      runs.set(run.token, run);
      return run;
    },
    offer: (run) => peer.notify({ type: "offer", runId: run.id, token: run.token }),
    revoke: (run) => runs.delete(run.token),
    async close() {
      peer.cutSockets();
      server.closeAllConnections();
      await new Promise((resolve) => server.close(resolve));
    },
    reopen: () => once(server.listen(new URL(peer.url).port, "127.0.0.1"), "listening"),
  };

  function takeReport(run, body) {
    const { seq, report } = numberedReportSchema.parse(body);
    if (seq <= run.reports.length) return;
    if (seq > run.reports.length + 1) throw new Error(`Report ${seq} came out of turn.`);
    run.reports.push(report);
    if (report.type === "checkpoint") run.inputs = run.inputs.filter(({ id }) => !report.consumed.includes(id));
    if (report.type === "ended") run.ending.resolve(report.outcome);
  }

  function answer(run, { method, path, bytes, headers }) {
    const artifact = path.replace("/artifacts/", "");
    if (method === "PUT") {
      if (Number(headers["content-length"]) !== bytes.length) throw new Error("Content-Length is required.");
      peer.artifacts.set(`${run.id}/${artifactName.parse(artifact)}`, bytes);
      return {};
    }
    if (path.startsWith("/artifacts/")) return peer.artifacts.get(artifact);
    if (path === "/spec") {
      run.specReads++;
      return run.spec;
    }
    if (path === "/tools") {
      run.toolCalls.push(toolCallSchema.parse(JSON.parse(bytes)));
      return run.tool(run.toolCalls.at(-1));
    }
    if (path === "/reports") takeReport(run, JSON.parse(bytes));
    else run.heartbeats++;
    return { stop: run.stop, inputs: run.inputs };
  }

  const server = createServer(async (incoming, response) => {
    const send = (status, body) => response.writeHead(status).end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
    const run = runs.get(tokenIn(incoming.headers.authorization));
    if (!run) return response.writeHead(401, { "www-authenticate": "Basic" }).end("{}");
    const path = incoming.url.replace("/run", "");
    const [, gateway, rest] = path.match(/^\/(git|model)(\/.*)/) ?? [];
    if (gateway) return forward(incoming, response, rest, gateways[gateway](run));
    try {
      const request = { method: incoming.method, path, headers: incoming.headers, bytes: await buffer(incoming) };
      const fault = await peer.interfere(request, run);
      if (typeof fault === "number") return send(fault, { message: "Not this time." });
      const body = await answer(run, request);
      if (fault === "drop-reply") response.destroy();
      else send(body ? 200 : 404, body ?? { message: "Not found." });
    } catch (error) {
      send(422, { message: error.message });
    }
  });
  server.on("upgrade", (incoming, socket, head) => {
    if (tokenIn(incoming.headers.authorization) !== peer.runnerToken) return socket.end("HTTP/1.1 401 No\r\n\r\n");
    sockets.handleUpgrade(incoming, socket, head, (client) => {
      client.on("message", (data) => {
        if (String(data) === "ping") return client.send("pong");
        peer.hellos.push(runnerHelloSchema.parse(JSON.parse(data)));
        client.send(JSON.stringify({ type: "welcome" }));
      });
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  peer.url = `http://127.0.0.1:${server.address().port}`;
  return peer;
}

function tokenIn(authorization = "") {
  const [scheme, value] = authorization.split(" ");
  return scheme === "Basic" ? atob(value).split(":")[1] : value;
}

function forward(incoming, response, path, { url, headers }) {
  const { host: _host, ...passed } = incoming.headers;
  const outgoing = httpRequest(url + path, { method: incoming.method, headers: { ...passed, ...headers } }, (reply) => {
    response.writeHead(reply.statusCode, reply.headers);
    reply.on("error", () => response.destroy()).pipe(response);
  });
  response.on("close", () => outgoing.destroy());
  incoming.pipe(outgoing.on("error", () => response.destroy()));
}
