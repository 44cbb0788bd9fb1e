/** A workspace as one .tar.gz, streamed: its rows in D1, its Durable Objects' rows and its files in R2. */

import { createTarPacker } from "modern-tar";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import type { Scope } from "../../durable-objects/shared/database.ts";
import { selectRows } from "../../durable-objects/shared/database.ts";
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

async function* objectEntries(scope: Scope): AsyncGenerator<Entry> {
  const { env, workspaceId } = scope;
  yield* tableEntries("workspace", (from) => callWorkspace(env, workspaceId, (workspace) => workspace.dump(from)));
  for (const initiative of await selectRows(scope, initiativeTable))
    yield* tableEntries(`initiatives/${initiative.id}`, (from) =>
      callInitiative(env, initiative, (object) => object.dump(from)),
    );
  for (const { id: projectId } of await selectRows(scope, projectTable))
    yield* tableEntries(`github/${projectId}`, (from) =>
      callGitHubObject(env, { workspaceId, projectId }, (object) => object.dump(from)),
    );
}

async function* fileEntries({ env, workspaceId }: Scope): AsyncGenerator<Entry> {
  const prefix = `${workspaceId}/`;
  let cursor: string | undefined;
  do {
    const listing = await env.ARTIFACTS.list({ prefix, cursor });
    for (const { key } of listing.objects) {
      const object = await env.ARTIFACTS.get(key);
      if (object) yield { name: `files/${key.slice(prefix.length)}`, size: object.size, body: object.body };
    }
    cursor = listing.truncated ? listing.cursor : undefined;
  } while (cursor);
}

/** The manifest comes last, so an archive that has one is whole. */
async function* allEntries(scope: Scope): AsyncGenerator<Entry> {
  const exportedAt = new Date().toISOString();
  yield* databaseEntries(scope);
  yield* objectEntries(scope);
  yield* fileEntries(scope);
  yield textEntry("manifest.json", `${JSON.stringify({ format: 1, workspaceId: scope.workspaceId, exportedAt })}\n`);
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
