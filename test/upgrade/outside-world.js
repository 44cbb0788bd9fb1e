/** What lies outside the server and outlives an upgrade: the model, GitHub, a webhook's receiver and repositories. */
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { startFakeGitHub } from "../support/fake-github.js";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { agentTask } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";

export const MODEL_KEY = "made-up-model-key";

const keyOf = ({ prompt }) => /<task>\nDo (\S+)\.\n/.exec(prompt)?.[1] ?? "other";

export async function startOutsideWorld() {
  const folder = makeTempFolder();
  const scripts = new Map();
  const permissions = { actions: "read", statuses: "read", metadata: "read" };
  for (const area of ["checks", "contents", "issues", "pull_requests"]) permissions[area] = "write";
  const [model, github, receiver] = await Promise.all([
    startFakeAnthropic({ keys: [MODEL_KEY], respond: (request) => scripts.get(keyOf(request))(request) }),
    startFakeGitHub({ permissions, tokenLifeMs: 3_600_000, limitEvery: Number.POSITIVE_INFINITY }),
    startReceiver(),
  ]);
  return {
    model,
    github,
    receiver,
    /** An agent's task, with the model's script for it. */
    task(key, script, fields) {
      scripts.set(key, script);
      return agentTask(key, fields);
    },
    /** Scripts the agents that have no such task, such as planners. */
    scriptOthers: (script) => scripts.set("other", script),
    requestsOf: (key) => model.requests.filter((request) => request.prompt && keyOf(request) === key),
    repository: (name) => createRepository({ path: join(folder, name) }),
    async stop() {
      github.close();
      receiver.close();
      await model.close();
      removeFolder(folder);
    },
  };
}

/** Records webhook deliveries, and lets a test decide when a command in a sandbox ends and whether it succeeds. */
async function startReceiver() {
  const lastHeaders = new Map();
  const server = createServer(async (request, response) => {
    const body = await text(request);
    lastHeaders.set(request.url, request.headers);
    if (request.url === "/webhook") receiver.deliveries.push({ headers: request.headers, body });
    if (receiver.held.has(request.url)) receiver.waiting.add(request.url);
    else response.writeHead(receiver.refused.has(request.url) ? 503 : 200).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const receiver = {
    url,
    deliveries: [],
    headersOf: (path) => lastHeaders.get(path),
    /** Paths that are never answered, and those of them that have been asked for. */
    held: new Set(),
    waiting: new Set(),
    refused: new Set(),
    /** A shell command that hangs while the path is held, and fails while it is refused. */
    commandFor: (path) => `node -e 'fetch("${url}${path}").then(({ ok }) => process.exit(ok ? 0 : 1))'`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  return receiver;
}
