import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { fakeGithubOauth } from "./fake-github-oauth.js";

/** The fake on loopback. `settings` point a server at it; then set its `callbackOrigin` to that server's. */
export async function startFakeGithubOauth() {
  const github = fakeGithubOauth();
  const server = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const body = method === "GET" ? undefined : await buffer(incoming);
    const response = await github.fetch(new Request(url + incoming.url, { method, headers, body }));
    outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(await response.text());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const settings = {
    GITHUB_CLIENT_ID: github.clientId,
    GITHUB_CLIENT_SECRET: github.clientSecret,
    GITHUB_WEB_URL: url,
    GITHUB_API_URL: url,
  };
  return Object.assign(github, { url, settings, stop: () => server.close().closeAllConnections() });
}
