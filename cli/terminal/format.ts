import { statusesIn } from "../../core/task-statuses.ts";
import type { Paint } from "./layout.ts";
import { colors } from "./output.ts";

/** The last eight characters of an id. UUIDv7s made at about the same time begin alike, and differ at the end. */
export const shortId = (id: string) => id.slice(-8);

export const shortSha = (sha: string | null) => sha?.slice(0, 8);

/** The first row that has a status gives its colour. */
const statusColors: [Paint, string[]][] = [
  [colors.green, ["completed", "active", "accepted", "resolved", "ready"]],
  [colors.yellow, ["pending_approval", "waiting_for_input", "blocked", "exhausted", "paused", "review", "open"]],
  [colors.cyan, [...statusesIn("under_way"), "running", "execution", "building"]],
  [colors.red, [...statusesIn("stuck"), "crashed", "invalid"]],
  [colors.dim, [...statusesIn("finished"), "archived", "stopped", "rejected", "superseded", "responded"]],
];

export function status(text: string): { text: string; paint: Paint } {
  return { text, paint: statusColors.find(([, statuses]) => statuses.includes(text))?.[0] ?? String };
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
  if (seconds < 86_400) return `${Math.floor(seconds / 3600)}h ${Math.floor(seconds / 60) % 60}m`;
  return `${Math.floor(seconds / 86_400)}d`;
}

export const ago = (timestamp: string) => `${duration(Date.now() - Date.parse(timestamp)).split(" ")[0]} ago`;

export const clockTime = (timestamp: string) => new Date(timestamp).toTimeString().slice(0, 8);

export const doneOf = (counts: { finishedTaskCount: number; taskCount: number }) =>
  `${counts.finishedTaskCount}/${counts.taskCount}`;

/** Quotes a word for a shell, for commands that people will copy from our output. */
export function quoted(word: string): string {
  return /^[\p{L}\p{N}\p{M}_./:@+=-]+$/u.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
