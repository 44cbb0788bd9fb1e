/** No broken branch, no surprise bill and no keys in the sandbox, with real agents, commands and git. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startLocalGitServer } from "../../cli/local-git/server.ts";
import { byTurn, reply } from "../support/fake-anthropic.js";
import { commandTask } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { waitFor } from "../support/server.js";
import { bash, MODEL_KEY, useRig } from "./reliability-rig.js";

const rig = useRig({ slots: 3 });
const writing = (key, fields) => commandTask(key, { command: `echo ${key} > ${key}.txt`, ...fields });

test("a verify command that fails on the base holds merges, blames nobody, and is mended by an allowed repair", async () => {
  const sample = await rig.addProject({
    files: { "check.sh": "echo the fixture is missing; test -f fixture.txt\n" },
    verifyCommand: "sh check.sh",
  });
  rig.task("repair", byTurn(bash("echo here > fixture.txt"), "Added the fixture."));
  const initiative = await rig.start(sample, [writing("held")]);

  expect((await initiative.item("project")).body).toContain("the fixture is missing");
  expect(await initiative.task("held")).toMatchObject({ status: "merging", attempts: 0, error: null });
  expect(await initiative.why("held")).toMatchObject([{ kind: "project" }]);
  expect(sample.repository.tip(initiative.branch)).toBeNull();
  expect(rig.requestsOf("repair")).toEqual([]);

  await initiative.respond("project", "repair");
  expect(await initiative.reaches("held", "completed")).toMatchObject({ attempts: 0 });
  expect(initiative.commits()).toEqual(["Repair the verify command", "held"]);
  expect(await initiative.read()).toMatchObject({ verified: true, projectHold: null });
});

test("three failed attempts give one inbox item, while independent tasks land", async () => {
  const sample = await rig.addProject({ verifyCommand: "! ls bad.txt" });
  const tasks = [writing("bad"), writing("behind", { dependsOn: ["bad"] }), writing("good")];
  const initiative = await rig.start(sample, tasks);
  const bad = await initiative.reaches("bad", "failed");
  await initiative.reaches("good", "completed");

  expect((await initiative.runs("command")).filter(({ taskId }) => taskId === bad.id)).toHaveLength(3);
  expect(await rig.api.all("GET /messages", { query: { initiativeId: initiative.id } })).toMatchObject([
    { topic: "task_failed", taskId: bad.id, waitingTasks: 2, body: expect.stringContaining("bad.txt") },
  ]);
  expect(await initiative.why("behind")).toMatchObject([{ kind: "dependency", keys: ["bad"] }]);
  expect(initiative.commits()).toEqual(["good"]);
});

test("at the budget's cap an agent's work is saved and it asks; a higher cap resumes it", async () => {
  // Only a US-only call costs all that was reserved for it, and so leaves too little for another.
  const dear = ({ body }) =>
    reply(bash("echo one >> log.txt"), { usage: { output_tokens: body.max_tokens - 1, inference_geo: "us" } });
  const script = byTurn(dear, bash("echo two >> log.txt"), "Done.");
  const initiative = await rig.start(await rig.addProject(), [rig.task("dear", script)], { budgetUsd: 0.5 });
  await initiative.item("budget");
  await waitFor(async () => (await initiative.runs("agent"))[0].status === "ended");

  const { spentUsd } = await initiative.read();
  expect(spentUsd).toBeGreaterThan(0.45);
  expect(spentUsd).toBeLessThanOrEqual(0.5);
  expect(await initiative.why("dear")).toMatchObject([{ kind: "model" }]);
  await initiative.respond("budget", "5");
  expect(await initiative.reaches("dear", "completed")).toMatchObject({ attempts: 0 });
  expect(initiative.show("log.txt")).toBe("one\ntwo\n");
  expect(rig.requestsOf("dear").map(({ turn }) => turn)).toEqual([0, 1, 2]);
});

test("a project's secret reaches only its runs, is masked, and is refused in a commit", async () => {
  const secret = "made-up-deploy-secret";
  const sample = await rig.addProject();
  const { id } = sample.project;
  await rig.api.call("PUT /projects/{id}/secrets/{name}", { id, name: "DEPLOY_KEY", body: { value: secret } });
  const leak = bash('echo "key=$DEPLOY_KEY" | tee settings.txt');
  const script = byTurn(leak, "Done.", bash("echo key=from-the-environment > settings.txt"), "Removed.");
  const initiative = await rig.start(sample, [rig.task("leak", script)]);
  const stranger = await rig.start(await rig.addProject(), [
    commandTask("look", { command: 'echo "key=$DEPLOY_KEY" > seen.txt' }),
  ]);
  const { agentId } = await initiative.reaches("leak", "completed");
  await stranger.reaches("look", "completed");

  const requests = rig.requestsOf("leak");
  expect(requests[1].toolResults[0].text).toMatch(/^key=\S+/);
  expect(requests[2].lastText).toMatch(/secrets, in: settings\.txt/);
  expect(stranger.show("seen.txt")).toBe("key=\n");
  const shown = [
    requests.map(({ body }) => body),
    await rig.api.call("GET /agents/{id}/transcript", { id: agentId }),
    await initiative.events(),
    sample.repository.git("log", "--all", "--patch"),
    readFileSync(rig.server.logFile, "utf8"),
  ];
  expect(JSON.stringify(shown)).not.toContain(secret);
  expect(initiative.show("settings.txt")).toBe("key=from-the-environment\n");
});

/** A git host that takes only this `user:password`. Returns the repository's URL. */
async function startGitHost(path, credential) {
  const git = await startLocalGitServer();
  const host = createServer((request, response) => {
    if (request.headers.authorization !== `Basic ${btoa(credential)}`) return response.writeHead(401).end();
    const headers = { ...request.headers, authorization: `Bearer ${git.secret}` };
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    request.pipe(forward(git.url + request.url, { method: request.method, headers }, relay).on("error", () => {}));
  });
  await once(host.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    host.close().closeAllConnections();
    return git.close();
  });
  return `http://127.0.0.1:${host.address().port}/${Buffer.from(path).toString("base64url")}`;
}

test("nothing that an agent can read holds a model key, a git credential, a runner's token or a user's", async (context) => {
  const { api, server } = rig;
  const [{ sandbox }] = (await api.call("GET /runners")).items;
  context.skip(sandbox === null, "Without a sandbox this promise is not made, and `cw serve` says so.");
  await server.restart({ slots: 0 });
  const { token } = await api.call("POST /tokens", { body: { name: "runner", scopes: ["runner"] } });
  await rig.startRunner("keyless", { token });

  const credential = "someone:made-up-git-password";
  const repository = createRepository();
  const url = await startGitHost(repository.path, credential);
  const project = await api.call("POST /projects", {
    body: { name: "Remote", url, credential, defaultBranch: "main" },
  });
  // Written to a file that is merged, since output would be masked.
  const look = `{ env; cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline; git config --list; cat .git/config;
    find ~ '${server.dataDir}' '${server.home}' -type f -size -2000k -exec cat {} +; } 2>&1 | tr '\\0' '\\n' > seen.txt`;
  const initiative = await rig.start({ repository, project }, [rig.task("look", byTurn(bash(look), "Looked."))]);
  await initiative.reaches("look", "completed");

  const seen = initiative.show("seen.txt");
  for (const proof of ["PATH=", "tool-host/main", "core.filemode"]) expect(seen).toContain(proof);
  const { masterKey } = JSON.parse(readFileSync(join(server.dataDir, "secrets.json"), "utf8"));
  const keys = { MODEL_KEY, password: "made-up-git-password", basic: btoa(credential), token, masterKey };
  const found = Object.entries({ ...keys, userToken: server.token, runToken: "cwr." });
  expect(found.filter(([, value]) => seen.includes(value))).toEqual([]);
});
