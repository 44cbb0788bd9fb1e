/** A workspace as one .tar.gz, streamed: its rows in D1, its Durable Objects' rows and its files in R2. */

import { createTarPacker } from "modern-tar";
import type { ExportManifest } from "../../core/contracts/workspace.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { rootMessage, type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { callGitHubObject, callInitiative, callWorkspace } from "../../durable-objects/shared/objects.ts";
import { loggerFor } from "../../durable-objects/shared/settings.ts";
import {
  type Dump,
  type DumpCursor,
  dumpTables,
  findTables,
  inD1,
  rowsOfWorkspace,
} from "../../durable-objects/shared/sql-tables.ts";
import { requireStore } from "./stores.ts";

type Entry = { name: string; size: number; body: ReadableStream };

const MEMBERS = "id IN (SELECT user_id FROM member WHERE workspace_id = ?)";

function textEntry(name: string, text: string): Entry {
  const blob = new Blob([text]);
  return { name, size: blob.size, body: blob.stream() };
}

/** A tar header states its file's size, so a table becomes numbered parts and never has to be held whole. */
async function* tableEntries(folder: string, dump: (from: DumpCursor) => Promise<Dump>): AsyncGenerator<Entry> {
  const parts = new Map<string, number>();
  for (let from: DumpCursor | undefined = { table: "", after: -1 }; from; ) {
    const { pages, next }: Dump = await dump(from);
    for (const { table, text } of pages) {
      const part = (parts.get(table) ?? 0) + 1;
      parts.set(table, part);
      yield textEntry(`${folder}/${table}.${String(part).padStart(4, "0")}.jsonl`, text);
    }
    from = next;
  }
}

async function* databaseEntries({ env, workspaceId }: Scope): AsyncGenerator<Entry> {
  const run = inD1(env.DB);
  const tables = (await findTables(run)).flatMap((table) => {
    const filter = table.name === "user" ? { where: MEMBERS, value: workspaceId } : rowsOfWorkspace(table, workspaceId);
    return filter ? [{ ...table, filter }] : [];
  });
  yield* tableEntries("database", (from) => dumpTables(run, tables, from));
}

/** A part of the archive, which is left out if it cannot be read. */
type Part = { path: string; entries: AsyncIterable<Entry> };

async function* initiativeEntries(scope: Scope, initiativeId: string): AsyncGenerator<Entry> {
  await requireStore(scope, initiativeId);
  yield* tableEntries(`initiatives/${initiativeId}`, (from) =>
    callInitiative(scope.env, { ...scope, initiativeId }, (object) => object.dump(from)),
  );
}

async function* fileEntries(bucket: R2Bucket, key: string, name: string): AsyncGenerator<Entry> {
  const object = await bucket.get(key);
  if (object) yield { name, size: object.size, body: object.body };
  // A file that has been deleted since it was listed is no loss.
  else if (await bucket.head(key)) throw new Error("It is listed, but its content is missing.");
}

async function* allParts(scope: Scope): AsyncGenerator<Part> {
  const { env, workspaceId } = scope;
  const tables = (path: string, dump: (from: DumpCursor) => Promise<Dump>) => ({
    path,
    entries: tableEntries(path, dump),
  });
  yield { path: "database", entries: databaseEntries(scope) };
  yield tables("workspace", (from) => callWorkspace(env, workspaceId, (workspace) => workspace.dump(from)));
  for (const { id } of await selectRows(scope, initiativeTable))
    yield { path: `initiatives/${id}`, entries: initiativeEntries(scope, id) };
  for (const { id: projectId } of await selectRows(scope, projectTable))
    yield tables(`github/${projectId}`, (from) =>
      callGitHubObject(env, { workspaceId, projectId }, (object) => object.dump(from)),
    );
  const prefix = `${workspaceId}/`;
  let cursor: string | undefined;
  do {
    const listing = await env.ARTIFACTS.list({ prefix, cursor });
    for (const { key } of listing.objects) {
      const path = `files/${key.slice(prefix.length)}`;
      yield { path, entries: fileEntries(env.ARTIFACTS, key, path) };
    }
    cursor = listing.truncated ? listing.cursor : undefined;
  } while (cursor);
}

/** The manifest comes last, so an archive that has one did not break off. It names the parts that could not be read. */
async function* allEntries(scope: Scope): AsyncGenerator<Entry> {
  const { env, workspaceId } = scope;
  const manifest: ExportManifest = { format: 1, workspaceId, exportedAt: new Date().toISOString(), leftOut: [] };
  for await (const { path, entries } of allParts(scope)) {
    try {
      yield* entries;
    } catch (error) {
      loggerFor(env, { workspaceId }).warn("An export left a part out", { path, error });
      manifest.leftOut.push({ path, reason: rootMessage(error) });
    }
  }
  // This is for whoever unpacks a download from the web app, and would not think to read the manifest.
  const lines = manifest.leftOut.map(({ path, reason }) => `${path}: ${reason}\n`);
  if (lines.length > 0)
    yield textEntry(
      "INCOMPLETE.txt",
      `These could not be read, and are missing in whole or in part:\n${lines.join("")}`,
    );
  yield textEntry("manifest.json", `${JSON.stringify(manifest)}\n`);
}

export function exportWorkspace(scope: Scope): ReadableStream {
  const { readable, controller } = createTarPacker();
  const pack = async () => {
    for await (const { name, size, body } of allEntries(scope))
      await body.pipeTo(controller.add({ name, size, type: "file" }));
    controller.finalize();
  };
  pack().catch((error: unknown) => {
    loggerFor(scope.env, { workspaceId: scope.workspaceId }).warn("An export broke off", { error });
    controller.error(error);
  });
  return readable.pipeThrough(new CompressionStream("gzip"));
}
