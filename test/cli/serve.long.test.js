import { existsSync, globSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, onTestFinished, test } from "vitest";
import { openLogFile } from "../../cli/server/log-file.ts";
import { temporaryFolder } from "../support/repository.js";
import { cw, spawnCw, waitFor } from "../support/server.js";
import {
  API_KEY,
  commandsFor,
  git,
  makeRepository,
  oldNode,
  planOf,
  processTree,
  serverForTest,
  survivorsOf,
  task,
  writeFile,
} from "./helpers.js";

const modeOf = (path) => statSync(path).mode & 0o777;

function storedObjectKeys(dataDir) {
  const [file] = globSync(join(dataDir, "store/r2/*/*.sqlite"), { exclude: (path) => path.includes("metadata") });
  const database = new DatabaseSync(file, { readOnly: true });
  const rows = database.prepare("SELECT key FROM _mf_objects").all();
  database.close();
  return rows.map(({ key }) => key);
}

test("serve prints one line, guards its folder and its port, and keeps everything across kill -9", async () => {
  const server = await serverForTest({ env: { ANTHROPIC_API_KEY: API_KEY, ANTHROPIC_BASE_URL: "http://127.0.0.1:9" } });
  const { url, token, dataDir } = server;
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(token).toMatch(/^cw_[\w-]{40,}$/);
  expect([modeOf(dataDir), modeOf(join(dataDir, "secrets.json"))]).toEqual([0o700, 0o600]);
  expect(await server.api.all("GET /accounts")).toMatchObject([{ name: "default", baseUrl: "http://127.0.0.1:9" }]);
  expect((await server.api.call("GET /runners")).items).toMatchObject([{ slots: 4 }]);

  const { fails } = commandsFor(cw);
  const [sameFolder, samePort] = await Promise.all([
    fails(1, "serve", "--port", "0", "--data-dir", dataDir),
    fails(1, "serve", "--port", new URL(url).port),
  ]);
  expect(sameFolder).toContain(`Another server (${url}) is already using the data folder`);
  expect(samePort).toMatch(/Port \d+ is already in use/);

  const tree = processTree(server.pid);
  expect(tree.find(({ args }) => args.includes("workerd")).args).not.toMatch(/debug-port|inspector/);
  const { stdout, stderr } = await server.kill();
  expect(stdout).toBe(`${JSON.stringify({ url, token })}\n`);
  expect(stderr).toContain("ANTHROPIC_API_KEY");
  await server.restart();
  expect(survivorsOf(tree)).toEqual([]);
  expect(server.token).toBe(token);
  expect(await server.api.all("GET /accounts")).toHaveLength(1);

  const log = readFileSync(server.logFile, "utf8");
  const records = log.trim().split("\n").map(JSON.parse);
  expect(records.some(({ requestId }) => requestId)).toBe(true);
  expect(log + stderr).not.toMatch(new RegExp(`${API_KEY}|${token}`));
});

test("serve recovers when workerd or its host is killed, and leaves nothing when its launcher is", async () => {
  const server = await serverForTest({ node: oldNode });
  const partOf = (pattern) => processTree(server.pid).find(({ args }) => pattern.test(args));
  for (const pattern of [/workerd/, /worker-host/]) {
    const workerd = partOf(/workerd/);
    process.kill(partOf(pattern).pid, "SIGKILL");
    await waitFor(() => survivorsOf([workerd]).length === 0);
    await waitFor(async () => (await server.api.call("GET /runners")).total === 1);
  }
  const tree = processTree(server.pid);
  await server.kill();
  await waitFor(() => survivorsOf(tree).length === 0);
});

test("other commands find a running server, or the one that login stored", async () => {
  const home = temporaryFolder();
  const serve = spawnCw(["serve", "--port", "0", "--slots", "0"], { home, node: oldNode });
  onTestFinished(() => serve.child.kill("SIGKILL"));
  const [link, url, token] = await waitFor(() => /(http:\S+)\/#token=(\S+)\n/.exec(serve.stdout));
  expect((await commandsFor((args) => cw(args, { home })).json("status")).url).toBe(url);

  const elsewhere = temporaryFolder();
  const loginFile = join(elsewhere, ".config/coxswain/login.json");
  const { ok, fails } = commandsFor((args) => cw(args, { home: elsewhere, input: `${token}\n` }));
  expect(await fails(1, "login", "--url", url, "--token", "cw_wrong")).toMatch(/refused the token/);
  expect(existsSync(loginFile)).toBe(false);
  await ok("login", "--url", url);
  expect(modeOf(loginFile)).toBe(0o600);
  expect(await ok("status")).toContain("No runner is connected");
  const overridden = await cw(["status"], { home: elsewhere, env: { CW_URL: url, CW_TOKEN: "cw_wrong" } });
  expect(overridden).toMatchObject({ code: 1, stderr: expect.stringContaining("Check CW_TOKEN") });
  await ok("logout");
  await fails(1, "status");
  await ok("login", "--url", link.trim());

  // As a terminal does, to the whole process group.
  const tree = processTree(serve.pid);
  process.kill(-serve.pid, "SIGINT");
  expect((await serve.exited).code).toBe(0);
  expect(survivorsOf(tree)).toEqual([]);
  expect(await fails(1, "status")).toMatch(/Cannot reach the server at .*cw serve/);
  expect((await cw(["status"], { home })).stderr).toContain("No server is running");
});

test("cw runner does the work of a server that has no slots, whose stored files need a token", async () => {
  const server = await serverForTest({ slots: 0 });
  const folder = temporaryFolder();
  const repo = makeRepository(join(folder, "repo"));
  const plan = writeFile(folder, "plan.json", planOf("Remote", task("a", "echo remote > a.txt")));
  const run = server.spawnCw(["run", plan, "--repo", repo]);
  await waitFor(() => run.stderr.includes("No runner is connected"));

  expect(await commandsFor(cw).fails(1, "runner", "--url", server.url, "--token", "cw_wrong")).toMatch(/refused/);
  const runner = spawnCw(["runner", "--url", server.url, "--token", server.token, "--slots", "2", "--name", "laptop"]);
  onTestFinished(() => runner.child.kill("SIGKILL"));
  expect((await run.exited).code).toBe(0);
  expect(git(repo, "show", "cw/remote:a.txt")).toBe("remote");
  expect((await server.api.call("GET /runners")).items).toMatchObject([{ name: "laptop", slots: 2 }]);
  const [key] = storedObjectKeys(server.dataDir);
  expect(key).toBeTruthy();
  expect((await fetch(`${server.url}/cdn-cgi/local/r2/public/coxswain/${key}`)).status).toBe(404);
  runner.child.kill("SIGINT");
  expect((await runner.exited).code).toBe(0);
});

test("the log file stays bounded and keeps the newest lines", () => {
  const path = join(temporaryFolder(), "server.log");
  const log = openLogFile(path);
  for (let line = 0; line < 300; line++) log(`${line} ${"x".repeat(100_000)}`);
  expect(statSync(path).size + statSync(`${path}.1`).size).toBeLessThanOrEqual(10 * 1024 * 1024);
  expect(readFileSync(path, "utf8")).toMatch(/^299 x/m);
});

test("serve stores a bearer token and its workspace, and says when the environment's key is not the stored one", async () => {
  const baseUrl = "http://127.0.0.1:9";
  const first = {
    ANTHROPIC_AUTH_TOKEN: "made-up-token",
    ANTHROPIC_BASE_URL: baseUrl,
    ANTHROPIC_WORKSPACE_ID: "wrkspc_one",
  };
  const second = { ANTHROPIC_API_KEY: API_KEY, ANTHROPIC_BASE_URL: baseUrl };
  const server = await serverForTest({ slots: 0, env: first });
  const accounts = () => server.api.all("GET /accounts");
  const [stored] = await accounts();
  expect(stored).toMatchObject({ baseUrl, authScheme: "bearer", anthropicWorkspaceId: "wrkspc_one" });

  await server.restart({ env: second });
  expect(await accounts()).toEqual([stored]);
  expect((await server.cw(["account", "update", "default", "--from-env"])).stderr).toContain(
    "Neither ANTHROPIC_API_KEY",
  );
  await server.cw(["account", "update", "default", "--from-env"], { env: second });
  expect(await accounts()).toMatchObject([{ baseUrl, authScheme: "x-api-key", anthropicWorkspaceId: null }]);
  expect((await server.kill("SIGTERM")).stderr).toMatch(
    /ANTHROPIC_API_KEY differs.*cw account update default --from-env/,
  );

  await server.restart({ env: second });
  expect((await server.kill("SIGTERM")).stderr).not.toContain("ANTHROPIC_");
});
