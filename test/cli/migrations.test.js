import { Miniflare } from "miniflare";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations } from "../../cli/server/migrations.ts";
import { temporaryFolder } from "../support/repository.js";
import { writeFile } from "./helpers.js";

async function emptyDatabase() {
  const manifest = { mainModule: "a.js", modules: { "a.js": { type: "esm", contents: "export default {}" } } };
  const config = { name: "test", compatibilityDate: "2026-12-01", manifest, env: { DB: { type: "d1", id: "test" } } };
  const miniflare = new Miniflare({ cf: false, enableDevRegistry: false, workers: [{ config }] });
  onTestFinished(() => miniflare.dispose());
  return miniflare.getD1Database("DB");
}

test("a migration is applied once, and one that fails leaves nothing", async () => {
  const database = await emptyDatabase();
  const folder = temporaryFolder();
  const values = async () => (await database.prepare("SELECT value FROM item").raw()).flat();
  const script = (...statements) => statements.join("--> statement-breakpoint\n");

  writeFile(folder, "0000_first.sql", script("CREATE TABLE item (value text);", "INSERT INTO item VALUES ('a;b');"));
  writeFile(folder, "0001_second.sql", script("INSERT INTO item VALUES ('c');", "INSERT INTO missing VALUES (1);"));
  await expect(applyMigrations(database, folder)).rejects.toThrow(/0001_second.sql failed and was undone/);
  expect(await values()).toEqual(["a;b"]);

  writeFile(folder, "0001_second.sql", "INSERT INTO item VALUES ('c');");
  await applyMigrations(database, folder);
  await applyMigrations(database, folder);
  expect(await values()).toEqual(["a;b", "c"]);
});
