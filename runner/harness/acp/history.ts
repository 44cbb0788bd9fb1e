/** An ACP agent resumes from an archive of its own session files or, failing that, from our record of its work. */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { head, tail } from "../../../core/text.ts";
import type { HarnessContext } from "../harness.ts";

const MAX_STATE_BYTES = 64 * 1024 * 1024;
const MAX_LINE_CHARS = 4000;
const MAX_RECORD_CHARS = 240_000;
const PACK = 'cd "$HOME" && tar --ignore-failed-read -cf - -- "$@"';
const UNPACK = 'cd "$HOME" && tar --no-same-owner -xf -';

type Said = { type: "prompt" | "reply" | "call"; text: string };
/** An archive of the agent's session files. It is current only while it is the journal's last entry. */
type State = { type: "state"; sessionId: string; archive: string };
export type AcpEntry = Said | State;

export const shortened = (text: string) =>
  text.length <= MAX_LINE_CHARS ? text : `${head(text, MAX_LINE_CHARS / 2)}\n${tail(text, MAX_LINE_CHARS / 2)}`;

const labels = { prompt: "To you", reply: "You", call: "Your tool call" };

/** Our record, as text for a new session: the whole first prompt, then as much of the end as fits. */
export function historyInWords(entries: AcpEntry[]): string[] {
  const [first, ...rest] = entries.filter((entry) => entry.type !== "state");
  if (!first) return [];
  const record = rest.map(({ type, text }) => `${labels[type]}: ${text}`).join("\n\n");
  return [
    first.text,
    "[Coxswain] You have already worked on this, in a session that could not be restored. Here is its record, " +
      `with long results shortened.\n\n<record>\n${tail(record, MAX_RECORD_CHARS)}\n</record>`,
  ];
}

/** Session files are saved only from a sandbox. Without one, the home folder holds the user's other sessions. */
export const carriesState = ({ host, run }: HarnessContext) =>
  host.machine.bwrap !== null && !!run.spec.job.profile.acp?.stateFolders.length;

/** Uploads the agent's state folders, unless they are too large or hold a secret, which could not be masked there. */
export async function packState({ clone, run, mask }: HarnessContext): Promise<string | null> {
  const { child, kill } = clone.spawn("sh", ["-c", PACK, "sh", ...(run.spec.job.profile.acp?.stateFolders ?? [])]);
  const exited = once(child, "exit");
  child.stderr.resume();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of child.stdout) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > MAX_STATE_BYTES) return kill().then(() => null);
  }
  const archive = Buffer.concat(chunks);
  const text = archive.toString();
  const [code] = await exited;
  if (code !== 0 || mask.apply(text) !== text) return null;
  return run.channel.upload(`state-${randomUUID()}.tar.gz`, await promisify(gzip)(archive));
}

export async function unpackState({ clone, run }: HarnessContext, { archive }: State): Promise<boolean> {
  const bytes = await promisify(gunzip)(await run.channel.download(archive));
  const { child } = clone.spawn("sh", ["-c", UNPACK]);
  child.stderr.resume();
  child.stdin.end(bytes);
  const [code] = await once(child, "exit");
  return code === 0;
}
