import { createExecutionContext } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, onTestFinished, test } from "vitest";
import { RESEAL_PATH } from "../../core/master-keys.ts";
import { seal, unseal } from "../../durable-objects/shared/crypto.ts";
import { mintRunToken, readRunToken } from "../../durable-objects/shared/run-tokens.ts";
import app from "../../worker/index.ts";
import { createWorkspace, SERVER } from "./support/workspace.js";

const TOKEN = "made-up-rotation-token";
const added = { ...env, CW_MASTER_KEY_2: "second-made-up-master-key-0123456789", CW_ROTATION_TOKEN: TOKEN };
const switched = { ...added, CW_KEY_IN_USE: "2" };
const { CW_MASTER_KEY: _, ...retired } = switched;

function reseal(bindings, key, token = TOKEN) {
  const init = { method: "POST", headers: { authorization: `Bearer ${token}` }, body: JSON.stringify({ key }) };
  return app.fetch(new Request(SERVER + RESEAL_PATH, init), bindings, createExecutionContext());
}

test("every sealed column is resealed, whoever it was sealed for, and what no key opens is left", async () => {
  const workspace = await createWorkspace();
  await env.DB.exec("CREATE TABLE later_feature (owner text, sealed_thing text)");
  // Other files share this database and know only the first key.
  onTestFinished(async () => {
    await env.DB.exec("DROP TABLE later_feature");
    await reseal(added, 1);
  });
  const owners = Array.from({ length: 60 }, (_, index) => `user.${index}`);
  const foreign = await seal({ env: { CW_MASTER_KEY: "x".repeat(32) }, workspaceId: "lost" }, "lost");
  const rows = [
    ["lost", foreign],
    ["none", null],
  ];
  for (const owner of owners) rows.push([owner, await seal({ env, workspaceId: owner }, `of ${owner}`)]);
  await env.DB.batch(rows.map((row) => env.DB.prepare("INSERT INTO later_feature VALUES (?, ?)").bind(...row)));

  const first = await (await reseal(switched, 2)).json();
  expect(first.resealed).toBeGreaterThan(owners.length);
  expect(first.unreadable).toBeGreaterThan(0);
  expect(await (await reseal(switched, 2)).json()).toMatchObject({ resealed: 0, more: false });

  const stored = new Map(await env.DB.prepare("SELECT * FROM later_feature").raw());
  for (const owner of owners)
    expect(await unseal({ env: retired, workspaceId: owner }, stored.get(owner))).toBe(`of ${owner}`);
  expect([stored.get("lost"), stored.get("none")]).toEqual([foreign, null]);
  await expect(unseal({ env: retired, workspaceId: "user.1" }, stored.get("user.2"))).rejects.toThrow(/does not open/);
  const [[key]] = await env.DB.prepare("SELECT sealed_key FROM account WHERE workspace_id = ?")
    .bind(workspace.id)
    .raw();
  expect(await unseal({ env: retired, workspaceId: workspace.id }, key)).toBe("made-up-key");
});

test("resealing needs the rotation's token, and a usable new key that is in use", async () => {
  const workspace = await createWorkspace();
  expect((await reseal(env, 1, "")).status).toBe(401);
  expect((await reseal(switched, 2, workspace.token)).status).toBe(401);
  expect((await reseal(added, 2)).status).toBe(409);
  expect((await reseal({ ...switched, CW_MASTER_KEY_2: "short" }, 2)).status).toBe(503);
});

test("a run's token holds while versions mix, and until its key is removed", async () => {
  const run = { workspaceId: "w", initiativeId: "i", runId: "r" };
  const [old, fresh] = [await mintRunToken(env, run), await mintRunToken(switched, run)];
  expect(await readRunToken(switched, old)).toEqual(run);
  expect(await readRunToken(added, fresh)).toEqual(run);
  await expect(readRunToken(retired, old)).rejects.toThrow(/needs a run's token/);
  await expect(readRunToken(switched, fresh.replace(".r.", ".s."))).rejects.toThrow(/needs a run's token/);
});
