import { createReadStream } from "node:fs";
import { type FileHandle, open, rm } from "node:fs/promises";
import { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { unpackTar } from "modern-tar";
import { readError } from "../../core/api/client.ts";
import type { ExportManifest } from "../../core/contracts/workspace.ts";
import { messageOf } from "../../core/errors.ts";
import { action, type Group } from "../command.ts";
import { request } from "../connection.ts";
import { CliError, codeOf, usageError } from "../errors.ts";
import { text } from "../flags.ts";
import type { Session } from "../session.ts";
import { ask, isInteractive } from "../terminal/input.ts";
import { safeLine } from "../terminal/output.ts";

/** Returns what the server had to leave out. */
async function download({ api, connection }: Session, file: FileHandle, path: string) {
  const headers = { authorization: `Bearer ${connection.token}` };
  const response = await request(connection, api.url("GET /workspace/export"), { headers });
  if (!response.ok || !response.body) throw await readError(response);
  try {
    await pipeline(response.body, file.createWriteStream());
    // A download that was cut short can look complete, but its checksum is then missing.
    await pipeline(
      createReadStream(path),
      createGunzip(),
      new Writable({ write: (_chunk, _encoding, done) => done() }),
    );
    const unzipped = Readable.toWeb(createReadStream(path).pipe(createGunzip())) as ReadableStream<Uint8Array>;
    const [manifest] = await unpackTar(unzipped, { filter: ({ name }) => name === "manifest.json" });
    if (!manifest) throw new Error("it has no manifest");
    // An older server lists nothing, since it leaves nothing out.
    return (JSON.parse(new TextDecoder().decode(manifest.data)) as Partial<ExportManifest>).leftOut ?? [];
  } catch (error) {
    throw new CliError(`The export broke off (${messageOf(error)}). Nothing was kept.`);
  }
}

export const workspaceData: Group = {
  commands: {
    export: action({
      summary: "Save everything but keys and secrets to a .tar.gz",
      args: "[file]",
      async run(session, { file: path = `coxswain-${new Date().toISOString().slice(0, 10)}.tar.gz` }) {
        const file = await open(path, "wx", 0o600).catch((error: unknown) => {
          throw new CliError(
            codeOf(error) === "EEXIST" ? `${path} exists already.` : `Cannot write ${path}: ${messageOf(error)}`,
          );
        });
        const leftOut = await download(session, file, path).catch(async (error: unknown) => {
          await rm(path, { force: true });
          throw error;
        });
        const missing = leftOut.map((part) => `\n  ${part.path}: ${part.reason}`).join("");
        if (missing) throw new CliError(`The export in ${path} is not whole. It has everything except:${missing}`);
        return { file: path };
      },
      show: ({ file }) => safeLine(`Exported the workspace to ${file}.`),
    }),
    delete: action({
      summary: "Delete the workspace and everything in it, for good",
      options: { confirm: text("--confirm <name>", "the workspace's name") },
      async run({ api }, _, options) {
        const { name } = await api.call("GET /workspace");
        const warning = safeLine(`This deletes ${name} with all its unmerged work.`);
        if (options.confirm === undefined && !isInteractive())
          throw usageError(`${warning} Give its name with --confirm.`);
        const confirm = options.confirm ?? (await ask(`${warning} Type its name to go on: `)) ?? "";
        await api.call("DELETE /workspace", { query: { confirm } });
        return { name };
      },
      show: ({ name }) => safeLine(`Deleted the workspace ${name}.`),
    }),
  },
};
