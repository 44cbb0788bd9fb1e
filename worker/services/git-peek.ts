/** Reads a few files of a repository without cloning it: each request asks for a pack of one object. */

import { DELIMITER_PACKET, FLUSH_PACKET, packetLine, readPackets } from "../../core/packet-lines.ts";
import type { TopFolder } from "../../core/suggest-commands.ts";
import { readBytes } from "../../durable-objects/shared/body.ts";
import { fetchRemote, type Remote } from "../../durable-objects/shared/git-remote.ts";

const TIMEOUT_MS = 10_000;
const MAX_BYTES = 1024 * 1024;
const PACK_HEADER_BYTES = 12;
const SHA_BYTES = 20;
const PACK_BAND = 1;

const decoder = new TextDecoder();

async function ask(remote: Remote, command: string, args: string[]): Promise<Uint8Array[]> {
  const response = await fetchRemote(remote, "/git-upload-pack", {
    method: "POST",
    headers: { "content-type": "application/x-git-upload-pack-request", "git-protocol": "version=2" },
    body: packetLine(`command=${command}`) + DELIMITER_PACKET + args.map(packetLine).join("") + FLUSH_PACKET,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(`The git host answered ${response.status}.`);
  return readPackets(await readBytes(response, MAX_BYTES)).filter((packet) => packet !== null);
}

async function readObject(remote: Remote, sha: string): Promise<Uint8Array> {
  const packets = await ask(remote, "fetch", [`want ${sha}`, "deepen 1", "filter tree:0", "no-progress", "done"]);
  const pack = await new Blob(packets.filter(([band]) => band === PACK_BAND).map((data) => data.subarray(1))).bytes();
  // The object's type and size end at the first byte whose top bit is clear.
  const start = pack.findIndex((byte, index) => index >= PACK_HEADER_BYTES && byte < 0x80) + 1;
  const deflated = new Blob([pack.subarray(start, -SHA_BYTES)]).stream();
  return readBytes(new Response(deflated.pipeThrough(new DecompressionStream("deflate"))), MAX_BYTES);
}

function readTree(tree: Uint8Array): Map<string, string> {
  const shas = new Map<string, string>();
  for (let offset = 0, end = tree.indexOf(0); end >= 0; end = tree.indexOf(0, offset)) {
    const [, name] = /^100\d+ (.*)$/s.exec(decoder.decode(tree.subarray(offset, end))) ?? [];
    offset = end + 1 + SHA_BYTES;
    const sha = [...tree.subarray(end + 1, offset)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    if (name) shas.set(name, sha);
  }
  return shas;
}

/** Throws for a host that lacks version 2 of git's protocol, or its filters. */
export async function peekAtTopFolder(remote: Remote, branch: string): Promise<TopFolder> {
  const ref = `refs/heads/${branch}`;
  const refs = (await ask(remote, "ls-refs", [`ref-prefix ${ref}`])).map((line) =>
    decoder.decode(line).trim().split(" "),
  );
  const tipSha = refs.find(([, name]) => name === ref)?.[0] ?? "";
  const commit = decoder.decode(await readObject(remote, tipSha));
  const shas = readTree(await readObject(remote, /^tree (\w+)/.exec(commit)?.[1] ?? ""));
  return {
    has: (name) => shas.has(name),
    read: async (name) => decoder.decode(await readObject(remote, shas.get(name) ?? "")),
  };
}
