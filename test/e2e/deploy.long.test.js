import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { deploy } from "../../scripts/deploy/deploy.js";
import { rotateKey } from "../../scripts/deploy/rotate-key.js";
import { startHostedServer } from "../support/cloudflare/hosted-server.js";
import { createAccount, realWrangler } from "../support/cloudflare/wrangler.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository, temporaryFolder, writeFiles } from "../support/repository.js";
import { CHECKOUT, cw, waitFor } from "../support/server.js";

const home = mkdtempSync(join(tmpdir(), "cw-test-"));
afterAll(() => rmSync(home, { recursive: true, force: true }));

async function deployTo({ wrangler }, env = {}, containers = true) {
  const lines = [];
  await deploy({ wrangler, log: (line) => lines.push(line) }, { env, containers });
  return lines.join("\n");
}

test("the real wrangler's dry run has no warnings", async () => {
  let output;
  const wrangler = async (args) => {
    expect(args).toContain("--dry-run");
    output = await realWrangler(args, home);
  };
  await deploy({ wrangler }, { env: {}, dryRun: true });
  expect(output.stderr).toBe("");
  expect(output.stdout).not.toMatch(/warning/i);
  expect(output.stdout).toMatch(/env\.SANDBOX \(SandboxObject\).*--dry-run: exiting now/s);
});

test("the first deploy creates everything, and a repeat keeps the key and the settings", {
  timeout: 400_000,
}, async () => {
  let migratedFirst;
  const onVersion = () => {
    migratedFirst ??= account.databases.get("coxswain").migrated;
  };
  const account = createAccount({ home, onVersion });
  const env = { CW_ALLOWED_USERS: "octocat", GITHUB_TOKEN: "not-ours", CW_LOCAL_TOKEN: "not-for-hosting" };
  expect(await deployTo(account, env)).toMatch(/workers\.dev.*with GITHUB_CLIENT_ID, GITHUB_CLIENT_SECRET set/s);
  const first = account.secrets;
  expect(first).toEqual({
    CW_MASTER_KEY: expect.stringMatching(/^.{43}$/),
    CW_MAX_CONTAINERS: "10",
    CW_ALLOWED_USERS: "octocat",
    CW_PUBLIC_URL: "https://coxswain.example.workers.dev",
  });
  expect([migratedFirst, account.hasImage, existsSync(account.secretsFile)]).toEqual([true, true, false]);

  account.changes.length = 0;
  await deployTo(account, { CW_MASTER_KEY: "another-made-up-key-0123456789-0123456789", CW_MAX_CONTAINERS: "4" });
  await deployTo(account);
  expect(account.secrets).toEqual({ ...first, CW_MAX_CONTAINERS: "4" });
  expect(new Set(account.changes)).toEqual(new Set(["d1 migrations apply", "deploy"]));
});

test.each(["secret list", "r2 bucket info", "d1 create", "d1 migrations apply", "deploy", "secret bulk"])(
  "a deploy that fails at %s stops there, and the next one finishes",
  async (command) => {
    const account = Object.assign(createAccount({ home }), { failing: command });
    await expect(deployTo(account)).rejects.toThrow(/code: 10000/);
    expect(account.changes.includes("deploy")).toBe(command === "secret bulk");
    account.failing = null;
    await deployTo(account);
    expect(Object.keys(account.secrets).sort()).toEqual(["CW_MASTER_KEY", "CW_MAX_CONTAINERS", "CW_PUBLIC_URL"]);
  },
);

test("the manual's command leaves nothing unset, and without CW_OPERATORS a deploy says what is missing", async () => {
  const manual = readFileSync(join(CHECKOUT, "docs/guides/deployment.md"), "utf8").replaceAll("\\\n", "");
  const [, variables] = /^(\w+=.*) npm run deploy$/m.exec(manual);
  const env = Object.fromEntries(
    variables
      .trim()
      .split(/\s+/)
      .map((variable) => variable.split("=")),
  );
  expect(await deployTo(createAccount({ home }), env)).toMatch(/^Deployed[^\n]*$/);

  const withoutOperators = { ...env, CW_OPERATORS: "" };
  const account = createAccount({ home });
  expect(await deployTo(account, withoutOperators)).toMatch(/Nobody can create the GitHub App.*CW_OPERATORS/);
  expect(await deployTo(account, { GITHUB_APP_ID: "1" })).not.toContain("CW_OPERATORS");
});

test("containers' logs are kept only by their own setting, and another policy's settings are refused", async () => {
  const account = createAccount({ home });
  const original = readFileSync(account.configFile, "utf8");
  await deployTo(account);
  expect(account.keepsContainerLogs).toBe(true);

  const folder = temporaryFolder();
  account.configFile = join(folder, "wrangler.toml");
  const deployWith = (line) => {
    writeFiles(folder, { Dockerfile: "", "wrangler.toml": original.replace("observability.enabled = true", line) });
    return deployTo(account);
  };
  await deployWith("");
  expect(account.keepsContainerLogs).toBe(false);
  await expect(deployWith("max_instances = 5")).rejects.toThrow(/Unsupported fields.*max_instances/);
});

test("without containers there is no image, and a custom domain is the address", async () => {
  const account = createAccount({ home, address: "cw.example.com (custom domain)" });
  await deployTo(account, {}, false);
  expect(account.hasImage).toBe(false);
  expect(account.secrets).toEqual({ CW_MASTER_KEY: expect.any(String), CW_PUBLIC_URL: "https://cw.example.com" });
});

test("bad settings and a missing sign-in are refused before anything is made", async () => {
  const account = createAccount({ home });
  await expect(deployTo(account, { CW_MAX_CONTAINERS: "lots" })).rejects.toThrow(/whole number/);
  await expect(deployTo(account, { CW_PUBLIC_URL: "example.com" })).rejects.toThrow(/https address/);
  await expect(deployTo(account, { CW_MASTER_KEY: "short" })).rejects.toThrow(/32 characters/);
  await expect(deployTo(account, { CW_MODELS: "x".repeat(6000) })).rejects.toThrow(/CW_MODELS is over/);
  account.signedIn = false;
  await expect(deployTo(account)).rejects.toThrow(/wrangler login/);
  expect(account.changes).toEqual([]);
});

test("the key is rotated under a live run, and doctor sees it through", { timeout: 400_000 }, async () => {
  const server = await startHostedServer({ settings: { CW_MAX_CONTAINERS: "1", CW_RATE_LIMIT: "1000000" } });
  onTestFinished(server.stop);
  const { api, token } = await server.createWorkspace();
  const [repository, folder] = [createRepository(), temporaryFolder()];
  const { id } = await api.call("POST /projects", { body: { name: "Sample", url: server.repositoryUrl(repository) } });
  await api.call("PUT /projects/{id}/secrets/{name}", { id, name: "SAUCE", body: { value: "made-up-secret" } });
  const command = `touch ${folder}/reached; until [ -e ${folder}/open ]; do sleep 0.2; done; echo a > a.txt`;
  await createInitiative(api, id, { tasks: [commandTask("a", { command })] });
  await waitFor(() => existsSync(join(folder, "reached")), { timeoutMs: 110_000 });
  const doctor = () => cw(["doctor"], { env: { CW_URL: server.url, CW_TOKEN: token } });

  const { wrangler } = createAccount({ home, secrets: server.settings, onVersion: server.redeploy });
  const rotate = (log) => rotateKey({ wrangler, log }, { url: server.url, settleMs: 200 });
  const interrupted = rotate((line) => {
    if (line.startsWith("Waiting for 1 run")) throw new Error("Interrupted.");
  });
  await expect(interrupted).rejects.toThrow("Interrupted.");
  expect((await doctor()).stdout).toMatch(/warning +Master key: A rotation has begun.*\n.*--rotate-key/);

  // The run's token was signed with the old key.
  writeFiles(folder, { open: "" });
  const endings = async () => (await api.all("GET /runs")).flatMap(({ ending }) => ending ?? []);
  await waitFor(async () => (await endings()).length >= 2, { timeoutMs: 110_000 });
  expect((await endings()).sort()).toEqual(["integrated", "result"]);

  await rotate(() => {});
  const keys = Object.keys(server.settings).filter((name) => /KEY|TOKEN/.test(name));
  expect(keys.sort()).toEqual(["CW_KEY_IN_USE", "CW_MASTER_KEY_2"]);
  const { code, stdout } = await doctor();
  expect(stdout).toMatch(/ok +Master key: Key 2 is in use/);
  expect(stdout).toMatch(/ok +Containers: The image is there/);
  expect(stdout).toMatch(/warning +Project Sample: Work merges unchecked/);
  expect(code).toBe(0);
});
