/** `cw serve --rotate-key` replaces the data folder's master key and token, and keeps all that they guarded. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { commandTask, createInitiative } from "../support/initiatives.js";
import { createRepository } from "../support/repository.js";
import { startServer } from "../support/server.js";

async function setUp() {
  const server = await startServer({ slots: 1 });
  onTestFinished(server.stop);
  const { path } = createRepository({ path: makeTempFolder() });
  onTestFinished(() => removeFolder(path));
  const { id } = await server.api.call("POST /projects", { body: { name: "Sample", path } });
  await server.api.call("PUT /projects/{id}/secrets/{name}", { id, name: "WORD", body: { value: "made-up-word" } });
  const file = join(server.dataDir, "secrets.json");
  async function useSecret() {
    const tasks = [commandTask("a", { command: 'test "$WORD" = made-up-word && echo a > a' })];
    return (await createInitiative(server.api, id, { tasks })).reaches("a", "completed");
  }
  return { server, file, useSecret, secrets: () => JSON.parse(readFileSync(file, "utf8")) };
}

test("a rotation keeps secrets and stored files, and the old key and token then open nothing", async () => {
  const { server, file, secrets, useSecret } = await setUp();
  const { id } = await useSecret();
  for (const _ of [1, 2]) {
    const [old, oldApi] = [secrets(), server.api];
    await server.restart({ args: ["--rotate-key"] });
    expect(readFileSync(file, "utf8")).not.toMatch(new RegExp(`${old.masterKey}|${old.token}`));
    await expect(oldApi.call("GET /me")).rejects.toMatchObject({ status: 401 });
  }
  await server.restart();
  await useSecret();
  expect((await server.api.call("GET /tasks/{id}/diff", { id })).files).toMatchObject([{ path: "a" }]);
  expect((await server.cw(["doctor"])).stdout).toContain("Key 3 is in use");
});

test("a rotation that was cut short is finished by the next start", async () => {
  const { server, file, secrets, useSecret } = await setUp();
  const old = secrets();
  await server.kill("SIGTERM");
  const begun = { masterKey: "made-up-master-key-for-tests-0123456789", keyNumber: "2", oldMasterKey: old.masterKey };
  writeFileSync(file, JSON.stringify({ ...old, ...begun, bucketSuffix: "made-up" }));
  await server.restart();
  expect(secrets().oldMasterKey).toBeUndefined();
  await useSecret();
});
