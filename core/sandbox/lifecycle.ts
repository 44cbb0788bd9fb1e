/** Decides the next step in one container's life, from what its Sandbox object has stored and what it sees now. */
import { backoffMs } from "../backoff.ts";
import { head } from "../text.ts";

export type Lifecycle = {
  /** `booting` lasts until the container fetches its spec; `finished` keeps a side job's result to be collected. */
  phase: "queued" | "booting" | "running" | "finished";
  orderedAt: number;
  phaseAt: number;
  /** When to look again. */
  dueAt: number;
  failures: number;
  /** Why the last start failed. */
  problem: { capacity: boolean; reason: string } | null;
};

/** `opened`: the container has fetched its spec. `done`: a side job has ended. `over`: the work is no longer wanted. */
export type WorkState = "unopened" | "opened" | "done" | "over";

type Observation = {
  now: number;
  workState: WorkState;
  /** Read this before `workState`, or a container that finished between the two reads would be taken for lost. */
  running: boolean;
  /** What the platform said when the container stopped, if this instance of the object heard it. */
  exit: string | null;
};

type Timing = { leaseMs: number; startDeadlineMs: number };

export type Step = { next: Lifecycle; action?: "start" | "fail" | "finish" | "lose" | "erase" };

/** A cold host has to fetch the image first. */
const BOOT_TIMEOUT_MS = 5 * 60_000;
const BOOT_POLL_MS = 2000;
/** Asking for capacity is free, while a container that fails in some other way may be billed for each try. */
const MAX_RETRY_MS = { capacity: 60_000, other: 15 * 60_000 };
const NO_CAPACITY = /no container instance|too many containers|maximum number of running|capacity|exceed.*limit/i;

/** Cloudflare does not count work inside a container as activity, so the object wakes this often to keep it alive. */
const checkInMs = ({ leaseMs }: Timing) => Math.min(60_000, 2 * leaseMs);

/** After this long, Cloudflare stops a container whose object has stopped waking. */
export const INACTIVITY_TIMEOUT_MS = 5 * 60_000;

export const newLifecycle = (now: number): Lifecycle => ({
  phase: "queued",
  orderedAt: now,
  phaseAt: now,
  dueAt: now,
  failures: 0,
  problem: null,
});

export function advance(life: Lifecycle, seen: Observation, timing: Timing): Step {
  const { now, workState, running } = seen;
  const enter = (phase: Lifecycle["phase"], waitMs: number): Lifecycle => ({
    ...life,
    phase,
    phaseAt: phase === life.phase ? life.phaseAt : now,
    dueAt: now + waitMs,
  });
  if (workState === "over") return { next: life, action: "erase" };
  if (workState === "done") return { next: enter("finished", checkInMs(timing)), action: "finish" };
  // The exit code is not consulted, because a container that vanishes can report 0.
  if (workState === "opened")
    return { next: enter("running", checkInMs(timing)), action: running ? undefined : "lose" };
  if (life.phase === "queued")
    return now < life.dueAt ? { next: life } : { next: enter("booting", BOOT_POLL_MS), action: "start" };
  if (running && now - life.phaseAt < BOOT_TIMEOUT_MS) return { next: enter("booting", BOOT_POLL_MS) };

  const reason = running
    ? "It did not report in within 5 minutes."
    : (seen.exit ?? "It stopped before it reported in.");
  const capacity = NO_CAPACITY.test(reason);
  const waitMs = backoffMs(life.failures + 1, { firstMs: 1000, maxMs: MAX_RETRY_MS[capacity ? "capacity" : "other"] });
  const problem = { capacity, reason: head(reason, 500) };
  return { next: { ...enter("queued", waitMs), failures: life.failures + 1, problem }, action: "fail" };
}

/** What the initiative is told while a container has yet to start. */
export type ContainerWait = {
  note: string;
  /** It has failed for long enough to be worth a person's notice. */
  overdue: boolean;
  /** How long to extend the run's lease, so that it does not end before the next try. */
  holdMs: number;
};

export function waitOf(life: Lifecycle, now: number, timing: Timing): ContainerWait | null {
  if (life.phase !== "queued" && life.phase !== "booting") return null;
  const { problem } = life;
  const note = !problem
    ? "Its container is starting."
    : problem.capacity
      ? "Cloudflare has no container free. Its start is tried again until there is one."
      : `Its container could not start, and is tried again. ${problem.reason}`;
  return {
    note,
    overdue: problem !== null && now - life.orderedAt >= timing.startDeadlineMs,
    holdMs: Math.max(0, life.dueAt - now) + 2 * timing.leaseMs,
  };
}
