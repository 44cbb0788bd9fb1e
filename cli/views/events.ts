import type { EventPayload, EventType, InitiativeEvent } from "../../core/contracts/events.ts";
import { head, listOf } from "../../core/text.ts";
import { clockTime, shortSha } from "../terminal/format.ts";
import type { Paint } from "../terminal/layout.ts";
import { colors, safeLine } from "../terminal/output.ts";

type Line = readonly [paint: Paint, label: string, text: string];

const MAX_REASON_CHARS = 200;
const because = (subject: string, reason: string) => `${subject}: ${head(reason.trim(), MAX_REASON_CHARS)}`;

/** The events that someone watching a run cares about. */
const progress: { [Type in EventType]?: (payload: EventPayload<Type>) => Line } = {
  "initiative:paused": () => [colors.yellow, "paused", "nothing more will start"],
  "initiative:held": ({ reason, message }) => [colors.yellow, "held", because(reason, message)],
  "initiative:released": ({ reason }) => [colors.cyan, "released", reason],
  "phase:completed": ({ key }) => [colors.green, "finished", `phase ${key}`],
  "phase:blocked": ({ key, reason }) => [colors.yellow, "blocked", because(`phase ${key}`, reason)],
  "task:dispatched": ({ key }) => [colors.cyan, "started", key],
  "task:returned": ({ key, reason }) => [colors.yellow, "retrying", because(key, reason)],
  "task:completed": ({ key, commitSha }) =>
    commitSha ? [colors.green, "merged", `${key} ${shortSha(commitSha)}`] : [colors.green, "done", `${key}, no change`],
  "task:blocked": ({ key, reason }) => [colors.yellow, "blocked", because(key, reason)],
  "task:failed": ({ key, reason }) => [colors.red, "failed", because(key, reason)],
  "task:cancelled": ({ key }) => [colors.dim, "cancelled", key],
  "agent:crashed": ({ name, reason }) => [colors.yellow, "crashed", because(name, reason)],
  "account:switched": ({ from, to, reason }) => [colors.yellow, "account", because(`${from} → ${to}`, reason)],
  "merge:conflict": ({ key, files }) => [colors.yellow, "conflict", because(key, listOf(files))],
  "merge:flagged": ({ key, files }) => [colors.yellow, "flagged", `${key} dropped others' changes to ${listOf(files)}`],
  "merge:restarted": ({ reason }) => [colors.yellow, "retrying", because("the merge", reason)],
  "branch:restored": ({ keys }) => [colors.green, "restored", listOf(keys)],
  "branch:failed": ({ job, reason }) => [colors.red, "failed", because(job, reason)],
  "message:created": ({ title }) => [colors.magenta, "inbox", title],
};

export function progressLine(event: InitiativeEvent): string | undefined {
  const describe = progress[event.type] as ((payload: unknown) => Line) | undefined;
  if (!describe) return undefined;
  const [paint, label, text] = describe(event.payload);
  return `${colors.dim(clockTime(event.timestamp))} ${paint(label.padEnd(9))} ${safeLine(text)}`;
}

export function eventLine({ seq, type, timestamp, payload }: InitiativeEvent): string {
  const details = Object.entries(payload)
    .filter(([name, value]) => !name.endsWith("Id") && value !== null)
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  const start = colors.dim(`${String(seq).padStart(5)} ${clockTime(timestamp)}`);
  return `${start} ${type.padEnd(24)} ${safeLine(details.join(" "))}`.trimEnd();
}
