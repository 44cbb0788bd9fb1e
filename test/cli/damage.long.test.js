/** A data folder that is damaged or full is named as such, and the rest of the workspace goes on. */
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, onTestFinished, test } from "vitest";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";

const damages = {
  overwritten: (file) => writeFileSync(file, "not a database ".repeat(5000)),
  "partly overwritten"(file) {
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.fill(7, 4 * 4096, bytes.length - 20 * 4096));
  },
  emptied: (file) => writeFileSync(file, ""),
};

async function setUp(options) {
  const folder = makeTempFolder();
  onTestFinished(() => removeFolder(folder));
  const server = await startServer({ slots: 1, ...options });
  onTestFinished(server.stop);
  const { path } = createRepository({ path: makeTempFolder() });
  onTestFinished(() => removeFolder(path));
  const project = await server.api.call("POST /projects", { body: { name: "Sample", path } });
  const filesIn = (kind) =>
    readdirSync(join(server.dataDir, "store", kind))
      .filter((name) => /^[0-9a-f]+\.sqlite$/.test(name))
      .map((name) => join(server.dataDir, "store", kind, name));
  return {
    server,
    folder,
    project,
    filesIn,
    async initiative(name) {
      const before = filesIn("do/coxswain-InitiativeObject");
      const tasks = [commandTask("a", { command: "echo a > a" })];
      const made = await createInitiative(server.api, project.id, { name, tasks, start: false });
      return { ...made, name, file: filesIn("do/coxswain-InitiativeObject").find((file) => !before.includes(file)) };
    },
    async doctor() {
      const { code, stdout } = await server.cw(["doctor", "--json", "--data-dir", server.dataDir]);
      const problems = JSON.parse(stdout).findings.filter(({ status }) => status === "problem");
      expect(code).toBe(problems.length > 0 ? 1 : 0);
      return problems.map(({ subject, detail, remedy }) => `${subject}: ${detail} ${remedy}`);
    },
  };
}

/** The log is merged into the file first, or SQLite would read the undamaged pages from there. */
function damage(file, how) {
  const database = new DatabaseSync(file);
  database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  database.close();
  damages[how](file);
}

test("damaged initiatives are named, are left out of an export that says so, and can be deleted", async () => {
  const { server, folder, project, initiative, doctor } = await setUp();
  const sound = await initiative("Sound");
  const damaged = [];
  for (const how of Object.keys(damages)) damaged.push(await initiative(how));
  await server.kill("SIGTERM");
  for (const { file, name } of damaged) damage(file, name);
  await server.restart();

  const problems = await doctor();
  expect(problems).toHaveLength(damaged.length);
  for (const { id, name, file, call } of damaged) {
    await expect(call("GET /plan")).rejects.toThrow(new RegExp(`initiative ${id} is damaged`));
    const finding = problems.find((problem) => problem.startsWith(`Initiative ${name}:`));
    expect(finding).toContain(file.slice(server.dataDir.length + 1));
    expect(finding).toContain(`cw initiative delete ${id}`);
  }

  const archive = join(folder, "export.tar.gz");
  const exported = await server.cw(["workspace", "export", archive]);
  expect([exported.code, exported.stderr]).toEqual([1, expect.stringContaining("is not whole")]);
  const { leftOut } = JSON.parse(execFileSync("tar", ["-xzOf", archive, "manifest.json"]));
  expect(leftOut.map(({ path }) => path).sort()).toEqual(damaged.map(({ id }) => `initiatives/${id}`).sort());
  for (const { id } of damaged) expect(exported.stderr).toContain(id);
  expect(String(execFileSync("tar", ["-tzf", archive]))).toContain(`initiatives/${sound.id}/task.0001.jsonl`);

  for (const { id } of damaged) expect((await server.cw(["initiative", "delete", id, "--yes"])).code).toBe(0);
  expect((await server.api.all("GET /tasks")).map(({ initiativeId }) => initiativeId)).toEqual([sound.id]);
  expect(await doctor()).toEqual([]);
  expect((await server.cw(["workspace", "export", join(folder, "whole.tar.gz")])).code).toBe(0);
  await sound.call("DELETE ");
  await server.api.call("DELETE /projects/{id}", project);
});

test("a damaged initiative that was running gives its slot to the others", async () => {
  const { server, project, initiative, filesIn } = await setUp();
  const tasks = [commandTask("slow", { command: "sleep 600" })];
  const running = await createInitiative(server.api, project.id, { tasks });
  await running.reaches("slow", "in_progress");
  const [file] = filesIn("do/coxswain-InitiativeObject");
  await server.kill("SIGTERM");
  damage(file, "overwritten");
  await server.restart();

  const sound = await initiative("Sound");
  await sound.call("POST /start");
  await sound.reaches("a", "completed");
  await server.api.call("DELETE /workspace", { query: { confirm: "Local" } });
  expect(await server.api.all("GET /initiatives")).toEqual([]);
});

test("a damaged workspace and a damaged GitHub queue are named, and the doctor's remedy works", async () => {
  const { server, folder, initiative, filesIn, doctor } = await setUp();
  const sound = await initiative("Sound");
  expect(await doctor()).toEqual([]);
  await server.kill("SIGTERM");
  const files = [...filesIn("do/coxswain-WorkspaceObject"), ...filesIn("do/coxswain-GitHubObject")];
  expect(files).toHaveLength(2);
  for (const file of files) damage(file, "overwritten");
  await server.restart();

  await expect(server.api.call("GET /status")).rejects.toThrow(/workspace local is damaged/);
  const problems = (await doctor()).join("\n");
  for (const file of files) expect(problems).toContain(file.slice(server.dataDir.length + 1));
  const exported = await server.cw(["workspace", "export", join(folder, "export.tar.gz")]);
  expect(exported.stderr).toMatch(/workspace: .*\n.*github\//);

  await server.kill("SIGTERM");
  for (const file of files) rmSync(file);
  await server.restart();
  expect(await doctor()).toEqual([]);
  await sound.call("POST /start");
  await sound.reaches("a", "completed");
});

test("the doctor finds a damaged database, with which no server starts", async () => {
  const { server, filesIn, doctor } = await setUp({ slots: 0 });
  await server.kill("SIGTERM");
  const [file] = filesIn("d1/miniflare-D1DatabaseObject");
  damage(file, "overwritten");
  expect(await doctor()).toEqual([expect.stringContaining(file)]);
});

const canMount = spawnSync("bwrap", ["--dev-bind", "/", "/", "true"]).status === 0;

test.runIf(canMount)("a full disk is named by the API and the doctor, and freeing space mends it", async () => {
  // The server runs on a small file system of its own, which the test fills through the server's view of it.
  const wrapper = join(makeTempFolder(), "node");
  onTestFinished(() => removeFolder(join(wrapper, "..")));
  const mount = 'exec bwrap --dev-bind / / --size 48000000 --tmpfs "$(dirname "$HOME")/data"';
  writeFileSync(wrapper, `#!/bin/sh\n${mount} --die-with-parent ${process.execPath} "$@"\n`, { mode: 0o755 });
  const { server, project } = await setUp({ slots: 0, node: wrapper });
  const initiative = await createInitiative(server.api, project.id);
  const [child] = readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, "utf8").split(" ");
  const filler = `/proc/${child}/root${server.dataDir}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(48_000_000))).toThrow(/ENOSPC/);

  const write = () => initiative.call("POST /pages", { body: { title: "Notes", content: "x".repeat(200_000) } });
  await expect(write()).rejects.toMatchObject({ status: 503, message: expect.stringMatching(/disk is full.*Free/) });
  const { code, stdout } = await server.cw(["doctor"]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/disk is full.*\n.*Free/)]);
  expect(stdout).not.toContain("Restart");

  rmSync(filler);
  await waitFor(write);
});
