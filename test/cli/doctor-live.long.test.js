/** The live checks, against the fakes of the model, of GitHub and of Cloudflare's container host. */
import { readdirSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { byTurn, startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { permissions, startFakeGitHub } from "../support/fake-github.js";
import { temporaryFolder } from "../support/repository.js";
import { spawnCw, startServer, waitFor } from "../support/server.js";

const KEY = "made-up-model-key";

vi.setConfig({ testTimeout: 400_000 });

const obeys = byTurn(
  ({ prompt }) => toolCall("bash", { command: /Run `(.*?)` with/.exec(prompt)[1] }),
  "It printed that.",
);

let respond = obeys;
let model;
let github;

beforeAll(async () => {
  model = await startFakeAnthropic({ keys: [KEY], respond: (request) => respond(request) });
  // The server and `cw` cannot know of each other's rate limits.
  github = await startFakeGitHub({ permissions, limitEvery: Number.POSITIVE_INFINITY });
});
afterAll(async () => {
  github.close();
  await model.close();
  expect(github.violations).toEqual([]);
});

const startDoctor = (flags, env) => spawnCw(["doctor", "--live", "--json", ...flags], { env });

async function liveFindings({ exited }) {
  const { code, stdout, stderr } = await exited;
  expect(stdout, stderr).not.toBe("");
  const live = JSON.parse(stdout).findings.filter(({ subject }) => subject.startsWith("Live "));
  return { code, ...Object.fromEntries(live.map(({ subject, ...finding }) => [subject.slice(5), finding])) };
}

const finding = (status, text) => ({ status, detail: expect.stringContaining(text) });
const tracesOn = (repository) => [
  ...repository.git.git("branch", "--format=%(refname:short)").split("\n"),
  ...repository.pulls().map(({ state }) => state),
];
const namesOn = async (api) =>
  [...(await api.all("GET /projects")), ...(await api.all("GET /initiatives"))].map(({ name }) => name);

test("without credentials each check says that it was skipped, and why", async () => {
  expect(await liveFindings(startDoctor(["--repository", "acme/scratch"], github.settings))).toMatchObject({
    code: 0,
    model: finding("skipped", "no model key"),
    GitHub: finding("skipped", "no GitHub token"),
    container: finding("skipped", "Only a deployment"),
  });
});

test("without a server, the environment's key and token are proved on a temporary one, and nothing is left", async () => {
  const repository = github.addRepository("solo/scratch");
  const TMPDIR = temporaryFolder();
  const keys = { ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: model.url, GH_TOKEN: github.fineGrainedTokenOf("writer") };
  const found = await liveFindings(
    startDoctor(["--repository", "solo/scratch"], { ...github.settings, ...keys, TMPDIR }),
  );
  expect(found).toMatchObject({
    code: 0,
    model: { status: "ok", detail: expect.stringMatching(/called a tool and read \d+ cached tokens, for \$0\.0\d/) },
    GitHub: finding("warning", "/pull/1, and read a check on it. Some checks cannot be read"),
    container: { status: "skipped" },
  });
  expect(tracesOn(repository)).toEqual(["main", "closed"]);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith("cw-"))).toEqual([]);
});

test("a failure is named and cleaned up after, as is an interruption", async () => {
  const server = await startServer({ env: github.settings });
  onTestFinished(() => server.stop());
  onTestFinished(() => {
    respond = obeys;
  });
  await server.api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: model.url } });
  const repository = github.addRepository("solo/failing");
  const GH_TOKEN = github.tokenOf("writer", "personal", ["pull_requests"]);
  const env = { ...github.settings, GH_TOKEN, CW_URL: server.url, CW_TOKEN: server.token };
  respond = () => "It would print live-1234.";
  expect(await liveFindings(startDoctor(["--repository", "solo/failing"], env))).toMatchObject({
    code: 1,
    model: finding("problem", "did not run the command"),
    GitHub: finding("problem", "Resource not accessible"),
  });
  expect(github.gitRequests.some((request) => request.repository === repository && request.pushes)).toBe(true);
  expect([tracesOn(repository), await namesOn(server.api)]).toEqual([["main"], []]);

  const asked = model.requests.length;
  respond = () => new Promise(() => {});
  const running = startDoctor([], env);
  await waitFor(() => model.requests.length > asked);
  running.child.kill("SIGINT");
  expect(await liveFindings(running)).toMatchObject({ code: 130, model: finding("problem", "interrupted") });
  expect(await namesOn(server.api)).toEqual([]);
});

test("on a deployment, its own account, App and containers are proved, and its project stays", async () => {
  const [webUrl, modelUrl] = ["https://github.example.com", "https://model.example.com"];
  const addresses = { GITHUB_WEB_URL: webUrl, GITHUB_API_URL: `${webUrl}/api/v3` };
  const server = await startHostedServer({
    settings: { ...github.appSettings, ...addresses, CW_MAX_CONTAINERS: "2", CW_RATE_LIMIT: "1000000" },
    hosts: { [webUrl]: { url: github.url }, [modelUrl]: { url: model.url }, [github.url]: { url: github.url } },
  });
  onTestFinished(() => server.stop());
  github.hookUrl = `${server.url}/api/v1/github/webhook`;
  const { api, token } = await server.createWorkspace();
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: modelUrl } });
  const repository = github.addRepository("acme/hosted", { installation: github.install("acme") });
  await api.call("POST /github/repositories", { body: { fullName: "acme/hosted", token: github.tokenOf("writer") } });

  const GH_TOKEN = github.tokenOf("writer", "personal");
  const env = { ...github.settings, GITHUB_WEB_URL: webUrl, GH_TOKEN, CW_URL: server.url, CW_TOKEN: token };
  expect(await liveFindings(startDoctor(["--repository", "acme/hosted"], env))).toMatchObject({
    code: 0,
    model: finding("ok", "called a tool"),
    GitHub: finding("ok", "read a check"),
    container: finding("ok", "A container started"),
  });
  expect(repository.checks).toMatchObject([{ name: "Coxswain" }]);
  expect([tracesOn(repository), await namesOn(api)]).toEqual([["main", "closed"], [expect.stringContaining("hosted")]]);
  await waitFor(() => server.host.containers.every(({ stopped }) => stopped));
});
