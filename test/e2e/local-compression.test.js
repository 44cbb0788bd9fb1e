import { once } from "node:events";
import { get } from "node:http";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "vitest";
import WebSocket from "ws";
import { startServer } from "../support/server.js";

let server;
let headers;

beforeAll(async () => {
  server = await startServer({ slots: 0 });
  headers = { authorization: `Bearer ${server.token}`, "accept-encoding": "gzip, br" };
});
afterAll(() => server?.stop());

test("the local server sends JSON as it is to a client that accepts compression", async () => {
  const [response] = await once(get(`${server.url}/api/v1/runners`, { headers }), "response");
  expect(await json(response)).toMatchObject({ items: [] });
});

test.each([
  ["runners/connect", true],
  ["events", true],
  ["events", false],
])("the local server's WebSocket at %s has no extension (compression offered: %s)", async (path, perMessageDeflate) => {
  const socket = new WebSocket(`${server.url}/api/v1/${path}`, { headers, perMessageDeflate });
  const [[response]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
  socket.terminate();
  expect(response.headers).not.toHaveProperty("sec-websocket-extensions");
});
